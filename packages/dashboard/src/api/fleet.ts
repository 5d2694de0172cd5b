import { HOUR, MINUTE, z, type Context, type Member } from '@merlon/core';
import { listFields, parse, text } from './input.js';
import type { Page } from './lists.js';
import type { Point } from './totals.js';

const HOURS = 24;
const NONE = Array<number>(HOURS).fill(0);
const SILENCE = 3 * MINUTE;
/** From best to worst. */
const STATES = ['healthy', 'watching', 'dry-run', 'troubled', 'silent'] as const;

const FLEET = z.strictObject({
  search: text.optional(),
  state: z.enum(['all', 'unhealthy', ...STATES]).default('all'),
  sort: z.enum(['state', 'name', 'contact', 'activeBans', 'failures', 'bans']).default('state'),
  order: listFields.order,
  offset: listFields.offset,
  limit: listFields.limit,
});

type Measure = 'failures' | 'bans';

export type HostRow = Pick<Member, 'name' | 'mode' | 'problems' | 'activeBans'> & {
  state: (typeof STATES)[number];
  contact: string;
  failures: number;
  bans: number;
  /** The 24 hours of `series`. */
  hours: Record<Measure, number[]>;
};

export interface Fleet extends Page<HostRow> {
  /** How many hosts there are, and how many of them match. */
  known: number;
  count: number;
  totals: Record<'healthy' | 'silent' | Measure, number>;
  series: Record<Measure, Point[]>;
  faults: string[];
}

// Each row's key is worked out once. A collator takes half a second over 10,000 names, on the thread that bans.
const SORT_KEYS: Record<z.output<typeof FLEET>['sort'], (host: HostRow) => number | string> = {
  state: ({ state }) => STATES.indexOf(state),
  name: ({ name }) => name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(12, '0')),
  contact: ({ contact }) => contact,
  activeBans: ({ activeBans }) => activeBans,
  failures: ({ failures }) => failures,
  bans: ({ bans }) => bans,
};

export async function fleetOf({ fleet, clock }: Context, input: unknown): Promise<Fleet> {
  const { search = '', state, sort, order, offset, limit } = parse(FLEET, input);
  const { members, faults } = await fleet.members();
  const now = clock.now();
  const sought = search.toLowerCase();
  const sign = order === 'asc' ? 1 : -1;
  const hosts = members
    .filter(({ name, problems }) => [name, ...problems].some((each) => each.toLowerCase().includes(sought)))
    .map((member) => rowOf(member, now))
    .filter((host) => state === 'all' || (state === 'unhealthy' ? host.state !== 'healthy' : host.state === state))
    .map((host) => ({ host, key: SORT_KEYS[sort](host), name: SORT_KEYS.name(host) }))
    .sort((a, b) => sign * compare(a.key, b.key) || compare(a.name, b.name))
    .map(({ host }) => host);
  const total = (read: (host: HostRow) => number): number => hosts.reduce((sum, host) => sum + read(host), 0);
  const seriesOf = (measure: Measure): Point[] =>
    NONE.map((_, hour) => ({
      time: new Date((Math.floor(now / HOUR) - HOURS + 1 + hour) * HOUR).toISOString(),
      count: total(({ hours }) => hours[measure][hour]!),
    }));
  return {
    known: members.length,
    count: hosts.length,
    totals: {
      healthy: total((host) => Number(host.state === 'healthy')),
      silent: total((host) => Number(host.state === 'silent')),
      failures: total(({ failures }) => failures),
      bans: total(({ bans }) => bans),
    },
    series: { failures: seriesOf('failures'), bans: seriesOf('bans') },
    rows: hosts.slice(offset, offset + limit),
    next: offset + limit < hosts.length ? offset + limit : null,
    faults,
  };
}

function rowOf(member: Member, now: number): HostRow {
  const { name, mode, problems, activeBans, healthy } = member;
  const time = Math.min(member.time, now);
  // A report's hours end with its own, so an old one slides out of the chart.
  const age = Math.floor(now / HOUR) - Math.floor(time / HOUR);
  const align = (counts: number[]): number[] => NONE.map((_, hour) => counts[hour + age] ?? 0);
  const hours = { failures: align(member.failures), bans: align(member.bans) };
  const state = now - time > SILENCE ? 'silent' : !healthy ? 'troubled' : mode === 'blocking' ? 'healthy' : mode;
  const [failures, bans] = [sum(hours.failures), sum(hours.bans)];
  return { name, state, contact: new Date(time).toISOString(), mode, problems, activeBans, failures, bans, hours };
}

function compare(a: number | string, b: number | string): number {
  return a < b ? -1 : Number(a > b);
}

function sum(counts: number[]): number {
  return counts.reduce((total, count) => total + count, 0);
}
