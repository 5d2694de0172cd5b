import { Network, type Action, type Ban, type Event, type EventKind, type Note } from '@merlon/core';

export type Value = string | number | null;

export interface EventRow {
  time: number;
  address: string;
  length: number;
  service: string;
  rule: string;
  kind: EventKind;
  user: string | null;
  count: number;
  evidence: string | null;
  span_start: number | null;
  span_end: number | null;
  origin: string | null;
  detector: string | null;
  forgeable: number;
  site: string | null;
  browser: string | null;
  country: string | null;
  peer: string | null;
}

export interface BanRow {
  id: string;
  address: string;
  length: number;
  browser: string | null;
  time: number;
  ends: number | null;
  rule: string;
  reason: string;
  action: Action;
  ports: string | null;
  forgeable: number;
  detector: string | null;
  proposer: string;
  ended: number | null;
  cause: NonNullable<Ban['ended']>['cause'] | null;
  shadow: number;
  kind: EventKind | null;
  user: string | null;
  site: string | null;
  country: string | null;
  peer: string | null;
}

export interface NoteRow {
  time: number;
  address: string;
  length: number;
  type: Note['type'];
  author: string;
  service: string | null;
  rule: string | null;
  count: number | null;
  text: string | null;
}

/** The first half of `service:rule`. */
export function serviceOf(rule: string): string {
  return rule.split(':', 1)[0]!;
}

/** The family's digit and then fixed-width hex, so that the addresses of a prefix are one range of an index. */
export function addressKey({ bits }: Network): string {
  return typeof bits === 'number'
    ? `4${(bits >>> 0).toString(16).padStart(8, '0')}`
    : `6${bits.toString(16).padStart(32, '0')}`;
}

export function addressRange(network: Network): [first: string, last: string] {
  const { bits, length } = network;
  const last =
    typeof bits === 'number'
      ? `4${((bits >>> 0) + 2 ** (32 - length) - 1).toString(16).padStart(8, '0')}`
      : `6${(bits + (1n << BigInt(128 - length)) - 1n).toString(16).padStart(32, '0')}`;
  return [addressKey(network), last];
}

/** In the order of the table's columns, after `id`. */
export function eventValues(event: Event): Value[] {
  const { time, address, service, rule, kind, user, count, evidence, span, origin, detector, forgeable } = event;
  const values = [
    time,
    addressKey(address),
    address.length,
    service,
    rule,
    kind,
    user,
    count,
    evidence,
    span?.[0],
    span?.[1],
  ];
  return [...values, origin, detector, forgeable ? 1 : 0, event.site, event.browser, event.country, event.peer].map(
    (value) => value ?? null,
  );
}

/** In the order of the table's columns. */
export function banValues(ban: Ban): Value[] {
  const { id, subject, from, until, rule, reason, action, ports, forgeable, detector, by, ended, facts } = ban;
  const values = [
    id,
    addressKey(subject.network),
    subject.network.length,
    subject.browser,
    from,
    until === Infinity ? null : until,
  ];
  return [
    ...values,
    rule,
    reason,
    action,
    ports?.join(),
    forgeable ? 1 : 0,
    detector,
    by,
    ended?.time,
    ended?.cause,
    ban.shadow ? 1 : 0,
    ...[serviceOf(rule), facts?.kind, facts?.user, facts?.site, facts?.country],
    Math.max(from, Math.min(ended?.time ?? until, Number.MAX_SAFE_INTEGER)),
    ban.peer,
  ].map((value) => value ?? null);
}

/** In the order of the table's columns, after `id`. */
export function noteValues({ time, network, type, by, service, rule, count, text }: Note): Value[] {
  return [time, addressKey(network), network.length, type, by, service, rule, count, text].map(
    (value) => value ?? null,
  );
}

export function toEvent(row: EventRow): Event {
  const { time, service, rule, kind, count } = row;
  return {
    ...{ time, service, rule, kind, count, address: toNetwork(row) },
    ...present(row, ['user', 'site', 'browser', 'country', 'peer']),
    evidence: row.evidence ?? undefined,
    span: row.span_start === null ? undefined : [row.span_start, row.span_end!],
    origin: row.origin ?? undefined,
    detector: row.detector ?? undefined,
    forgeable: row.forgeable === 1 || undefined,
  };
}

export function toBan(row: BanRow): Ban {
  const facts = present(row, ['kind', 'user', 'site', 'country']);
  return {
    id: row.id,
    subject: { network: toNetwork(row), browser: row.browser ?? undefined },
    from: row.time,
    until: row.ends ?? Infinity,
    rule: row.rule,
    reason: row.reason,
    action: row.action,
    ports: row.ports?.split(',').map(Number),
    forgeable: row.forgeable === 1 || undefined,
    detector: row.detector ?? undefined,
    shadow: row.shadow === 1 || undefined,
    by: row.proposer,
    ...present(row, ['peer']),
    facts: Object.keys(facts).length > 0 ? facts : undefined,
    ended: row.ended === null ? undefined : { time: row.ended, cause: row.cause! },
  };
}

export function toNote(row: NoteRow): Note {
  const { time, type, author } = row;
  return { time, type, by: author, network: toNetwork(row), ...present(row, ['service', 'rule', 'count', 'text']) };
}

export function toNetwork({ address, length }: { address: string; length: number }): Network {
  const hex = address.slice(1);
  return Network.fromBits(address[0] === '4' ? parseInt(hex, 16) | 0 : BigInt(`0x${hex}`), length);
}

function present<Row, Name extends keyof Row>(row: Row, names: Name[]): { [Key in Name]?: NonNullable<Row[Key]> } {
  return Object.fromEntries(names.flatMap((name) => (row[name] === null ? [] : [[name, row[name]]]))) as object;
}
