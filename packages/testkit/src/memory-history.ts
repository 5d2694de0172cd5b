import { DAY, HOUR, MINUTE } from '@merlon/core';
import type {
  Ban,
  Commit,
  Event,
  History,
  HistoryFilter,
  HistoryQuery,
  Network,
  Note,
  Total,
  TotalsQuery,
} from '@merlon/core';

const STEP = 5 * MINUTE;

export interface Remembered {
  events: Event[];
  bans: Map<string, Ban>;
  notes: Note[];
  packets: Commit['packets'][number][];
}

type Row = Partial<Pick<Event, 'address' | 'service' | 'rule' | 'kind' | 'site' | 'user' | 'country'>> & {
  time: number;
  count: number;
  end?: number;
};

/** The plainest reading of `History`: it looks at every row, and forgets nothing. */
export function memoryHistory({ events, bans, notes, packets }: Remembered): History {
  const enforced = (): Ban[] => [...bans.values()].filter(({ shadow }) => !shadow);
  const own = (): Ban[] => enforced().filter(({ peer }) => peer === undefined);
  const measures: Record<TotalsQuery['measure'], () => Row[]> = {
    events: () => events.filter(({ peer }) => peer === undefined).map(eventRow),
    bans: () => own().map(banRow),
    unbans: () =>
      own().flatMap((ban) =>
        ban.ended && ban.ended.cause !== 'replaced' ? { ...banRow(ban), time: ban.ended.time } : [],
      ),
    'brute-force': () => notes.filter(({ type }) => type === 'brute-force').map(noteRow),
    packets: () => packets.map((row) => ({ ...row, service: row.rule?.split(':')[0] })),
  };
  return {
    events: (query) => page(events, eventRow, query, false),
    bans(query) {
      const picked = [...bans.values()].filter(({ ended }) => query.active !== Boolean(ended));
      return page(picked, banRow, query, true);
    },
    notes(query) {
      const picked = notes.filter(({ type }) => query.types?.includes(type) ?? true);
      return page(picked, noteRow, query, true);
    },
    totals: (query) => Promise.resolve(totalsOf(measures[query.measure](), query)),
    activeBans({ from, until }) {
      const [rows, steps] = [enforced().map(banRow), []] as [Row[], { time: number; count: number }[]];
      for (let time = until - (until % STEP); time >= from && steps.length < 10_000; time -= STEP)
        steps.push({ time, count: rows.filter((row) => row.time <= time && row.end! > time).length });
      return Promise.resolve(steps.reverse());
    },
  };
}

function eventRow(event: Event): Row {
  return { ...event, rule: `${event.service}:${event.rule}` };
}

function banRow({ from, until, ended, subject, rule, facts }: Ban): Row {
  const end = ended?.time ?? until;
  return { ...facts, time: from, end, count: 1, address: subject.network, service: rule.split(':')[0], rule };
}

function noteRow({ time, network, service, rule }: Note): Row {
  return { time, count: 1, address: network, service, rule };
}

function fits(row: Row, filter: HistoryFilter, orAround: boolean): boolean {
  const { network, from = -Infinity, until = Infinity, kinds, userPrefix } = filter;
  const isNear = (address: Network): boolean => network!.contains(address) || (orAround && address.contains(network!));
  return (
    row.time >= from &&
    row.time <= until &&
    (!network || (row.address !== undefined && isNear(row.address))) &&
    (!kinds || kinds.includes(row.kind!)) &&
    (userPrefix === undefined || row.user?.startsWith(userPrefix) === true) &&
    (['service', 'rule', 'site', 'user'] as const).every((name) => (filter[name] ?? row[name]) === row[name])
  );
}

function page<T>(
  items: T[],
  rowOf: (item: T) => Row,
  query: HistoryQuery<'user' | 'end'>,
  orAround: boolean,
): Promise<T[]> {
  const { sort = 'time', ascending, offset = 0, limit } = query;
  const rank = (row: Row): string | number | bigint => {
    if (sort !== 'address') return row[sort] ?? '';
    const { bits } = row.address!;
    return typeof bits === 'number' ? bits >>> 0 : bits + 2n ** 32n;
  };
  const sorted = items
    .map((item) => ({ item, row: rowOf(item) }))
    .filter(({ row }) => fits(row, query, orAround))
    .sort((a, b) => compare(rank(a.row), rank(b.row)) || a.row.time - b.row.time)
    .map(({ item }) => item);
  return Promise.resolve((ascending ? sorted : sorted.reverse()).slice(offset, offset + limit));
}

function totalsOf(rows: Row[], query: TotalsQuery): Total[] {
  const { by, addresses, limit } = query;
  const isTime = by === 'hour' || by === 'day';
  const groups = new Map<string, { count: number; seen: Set<string> }>();
  for (const row of rows.filter((each) => fits(each, query, false))) {
    const span = by === 'hour' ? HOUR : DAY;
    const key = isTime ? new Date(row.time - (row.time % span)).toISOString() : by ? row[by]?.toString() : '';
    if (key === undefined) continue;
    const group = groups.get(key) ?? { count: 0, seen: new Set() };
    groups.set(key, group);
    group.count += row.count;
    if (row.address) group.seen.add(row.address.toString());
  }
  return [...groups]
    .map(([key, { count, seen }]) => ({ key, count, ...(addresses && { addresses: seen.size }) }))
    .sort((a, b) => (isTime ? 0 : b.count - a.count) || compare(a.key, b.key))
    .slice(0, limit);
}

function compare<T>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
