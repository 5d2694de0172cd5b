import { Network, type Ban, type Event, type Note } from '@merlon/core';
import type { Row } from './tables.js';
import { storable, storableName } from './text.js';

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

/** The first half of `service:rule`. */
export function serviceOf(rule: string): string {
  const colon = rule.indexOf(':');
  return colon < 0 ? rule : rule.slice(0, colon);
}

/** The family's digit and then fixed-width hex, so that the addresses of a prefix are one range of an index. */
export function addressKey({ bits }: Network): string {
  if (typeof bits !== 'number') return `6${bits.toString(16).padStart(32, '0')}`;
  return `4${HEX[bits >>> 24]}${HEX[(bits >>> 16) & 255]}${HEX[(bits >>> 8) & 255]}${HEX[bits & 255]}`;
}

export function addressRange(network: Network): [first: string, last: string] {
  const { bits, length } = network;
  const last =
    typeof bits === 'number'
      ? `4${((bits >>> 0) + 2 ** (32 - length) - 1).toString(16).padStart(8, '0')}`
      : `6${(bits + (1n << BigInt(128 - length)) - 1n).toString(16).padStart(32, '0')}`;
  return [addressKey(network), last];
}

export function toNetwork({ address, length }: { address: string; length: number }): Network {
  const hex = address.slice(1);
  return Network.fromBits(address[0] === '4' ? parseInt(hex, 16) | 0 : BigInt(`0x${hex}`), length);
}

export function eventRow(event: Event): Row<'events'> {
  return {
    time: event.time,
    address: addressKey(event.address),
    length: event.address.length,
    service: storableName(event.service),
    rule: storableName(event.rule),
    kind: event.kind,
    count: event.count,
    user: storableName(event.user),
    site: storableName(event.site),
    country: storableName(event.country),
    peer: storable(event.peer),
    evidence: storable(event.evidence),
    span_start: event.span?.[0],
    span_end: event.span?.[1],
    origin: storable(event.origin),
    detector: storable(event.detector),
    forgeable: event.forgeable ? 1 : 0,
    browser: storable(event.browser),
  };
}

export function toEvent(row: Row<'events'>): Event {
  return {
    time: row.time,
    address: toNetwork(row),
    service: row.service,
    rule: row.rule,
    kind: row.kind,
    count: row.count,
    user: row.user ?? undefined,
    site: row.site ?? undefined,
    country: row.country ?? undefined,
    peer: row.peer ?? undefined,
    evidence: row.evidence ?? undefined,
    span: typeof row.span_start === 'number' ? [row.span_start, row.span_end!] : undefined,
    origin: row.origin ?? undefined,
    detector: row.detector ?? undefined,
    forgeable: row.forgeable === 1 || undefined,
    browser: row.browser ?? undefined,
  };
}

export function banRow(ban: Ban): Row<'bans'> {
  const { subject, from, until, ended, facts } = ban;
  const rule = storableName(ban.rule);
  return {
    id: ban.id,
    address: addressKey(subject.network),
    length: subject.network.length,
    browser: storable(subject.browser),
    time: from,
    ends: until === Infinity ? undefined : until,
    rule,
    reason: storable(ban.reason),
    action: ban.action,
    ports: ban.ports?.join(),
    forgeable: ban.forgeable ? 1 : 0,
    detector: storable(ban.detector),
    proposer: storable(ban.by),
    ended: ended?.time,
    cause: ended?.cause,
    shadow: ban.shadow ? 1 : 0,
    service: serviceOf(rule),
    kind: facts?.kind,
    user: storableName(facts?.user),
    site: storableName(facts?.site),
    country: storableName(facts?.country),
    peer: storable(ban.peer),
    stops: Math.max(from, Math.min(ended?.time ?? until, Number.MAX_SAFE_INTEGER)),
  };
}

export function toBan(row: Row<'bans'>): Ban {
  const { kind, user, site, country } = row;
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
    peer: row.peer ?? undefined,
    facts:
      typeof (kind ?? user ?? site ?? country) === 'string'
        ? { kind: kind ?? undefined, user: user ?? undefined, site: site ?? undefined, country: country ?? undefined }
        : undefined,
    ended: typeof row.ended === 'number' ? { time: row.ended, cause: row.cause! } : undefined,
  };
}

export function noteRow({ time, network, type, by, service, rule, count, text }: Note): Row<'notes'> {
  return {
    ...{ time, address: addressKey(network), length: network.length, type, author: storable(by), count },
    ...{ service: storableName(service), rule: storableName(rule), text: storable(text) },
  };
}

export function toNote(row: Row<'notes'>): Note {
  return {
    ...{ time: row.time, type: row.type, by: row.author, network: toNetwork(row), text: row.text ?? undefined },
    ...{ service: row.service ?? undefined, rule: row.rule ?? undefined, count: row.count ?? undefined },
  };
}
