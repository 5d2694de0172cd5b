import { EVENT_KINDS, z, type BanJson, type Context, type Event, type HistoryQuery, type Note } from '@merlon/core';
import { FAILURES, listFields, parse, userFields } from './input.js';

const SORTS = ['time', 'address', 'service'] as const;

const EVENTS = z.strictObject({
  ...listFields,
  ...userFields,
  kind: z.enum([...EVENT_KINDS, 'failure', 'all']).default('failure'),
  sort: z.enum([...SORTS, 'user']).default('time'),
});
const BANS = z.strictObject({
  ...listFields,
  ...userFields,
  state: z.enum(['active', 'past', 'all']).default('active'),
  sort: z.enum([...SORTS, 'end']).default('time'),
});
const NOTES = z.strictObject({
  ...listFields,
  type: z.enum(['brute-force', 'by-hand', 'all']).default('all'),
  sort: z.enum(SORTS).default('time'),
});

export interface Page<Row> {
  rows: Row[];
  /** The offset of the next page, if there is one. */
  next: number | null;
}

export type EventRow = Pick<Event, 'service' | 'kind' | 'user' | 'count' | 'evidence' | 'span' | 'origin' | 'peer'> & {
  time: string;
  address: string;
  /** As `service:rule`. */
  rule: string;
  country?: string;
};

export type BanRow = BanJson & { user?: string };

export type NoteRow = Omit<Note, 'time' | 'network'> & { time: string; address: string };

export async function listEvents(context: Context, input: unknown): Promise<Page<EventRow>> {
  const { kind, ...query } = parse(EVENTS, input);
  const kinds = kind === 'all' ? undefined : kind === 'failure' ? FAILURES : [kind];
  const events = await context.history.events({ ...historyQuery(query), kinds });
  return pageOf(events, query, ({ time, address, service, rule, kind, user, count, evidence, span, origin, peer }) => ({
    ...{ time: new Date(time).toISOString(), address: address.toString(), country: context.about(address)?.Country },
    ...{ service, rule: `${service}:${rule}`, kind, user, count, evidence, span, origin, peer },
  }));
}

export async function listBans({ history, control }: Context, input: unknown): Promise<Page<BanRow>> {
  const { state, ...query } = parse(BANS, input);
  const bans = await history.bans({ ...historyQuery(query), active: state === 'all' ? undefined : state === 'active' });
  return pageOf(bans, query, (ban) => ({ ...control.describe(ban), user: ban.facts?.user }));
}

export async function listNotes({ history }: Context, input: unknown): Promise<Page<NoteRow>> {
  const { type, ...query } = parse(NOTES, input);
  const types: Note['type'][] | undefined =
    type === 'all' ? undefined : type === 'by-hand' ? ['ban', 'unban', 'allow'] : [type];
  const notes = await history.notes({ ...historyQuery(query), types });
  return pageOf(notes, query, ({ time, network, type, by, service, rule, count, text }) => ({
    ...{ time: new Date(time).toISOString(), address: network.toString() },
    ...{ type, by, service, rule, count, text },
  }));
}

type ListQuery<Sort> = z.output<z.ZodObject<typeof listFields>> & { sort: Sort };

function historyQuery<Sort extends string>({
  address,
  order,
  limit,
  ...rest
}: ListQuery<Sort>): Omit<HistoryQuery, 'sort'> & { sort: Sort } {
  return { ...rest, network: address, ascending: order === 'asc', limit: limit + 1 };
}

function pageOf<Found, Row>(
  found: Found[],
  { offset, limit }: ListQuery<string>,
  show: (one: Found) => Row,
): Page<Row> {
  return { rows: found.slice(0, limit).map(show), next: found.length > limit ? offset + limit : null };
}
