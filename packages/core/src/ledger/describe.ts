import type { Ban, Subject } from '../api/bans.js';
import type { Event, Notice } from '../api/events.js';
import { detach } from '../text/hostile.js';
import { formatDuration } from '../time/duration.js';

/** A ban as the outside contract shows it. */
export interface BanJson {
  id: string;
  target: string;
  browser?: string;
  from: string;
  /** `null` for a permanent ban. */
  until: string | null;
  rule: string;
  reason: string;
  action: string;
  ports?: readonly number[];
  by: string;
  /** The other host that made it. */
  peer?: string;
  shadow?: boolean;
  list?: string;
  /** What plugins know of the target, such as its country. */
  about?: Record<string, string>;
  ended?: { time: string; cause: string };
}

export function isoTime(time: number): string {
  return new Date(time).toISOString();
}

export function banToJson({
  id,
  subject,
  from,
  until,
  rule,
  reason,
  action,
  ports,
  by,
  peer,
  shadow,
  list,
  ended,
}: Ban): BanJson {
  return {
    id,
    target: subject.network.toString(),
    browser: subject.browser,
    from: isoTime(from),
    until: until === Infinity ? null : isoTime(until),
    rule,
    reason,
    action,
    ports,
    by,
    peer,
    shadow,
    list,
    ended: ended && { time: isoTime(ended.time), cause: ended.cause },
  };
}

const ENDINGS = { expired: 'it ran out', unbanned: 'lifted by hand', allowed: 'now protected', replaced: 'replaced' };

/** Of its start or, given `ended`, of its end. */
export function banNotice(
  ban: Ban,
  cause: Event | undefined,
  about: Record<string, string> | undefined,
  ended: Ban['ended'],
): Notice {
  const target = nameOf(ban.subject);
  if (ended) {
    const summary = `Unbanned ${target}: ${ENDINGS[ended.cause]}`;
    return { type: 'unban', time: ended.time, plugin: ban.by, summary, ban };
  }
  const length = lengthOf(ban.until - ban.from);
  return {
    type: 'ban',
    time: ban.from,
    plugin: ban.by,
    summary: `Banned ${target} ${length}: ${ban.reason} (${ban.rule}${ban.peer ? `, on ${ban.peer}` : ''})`,
    ban,
    details: (cause ?? about) && { ...about, ...(cause && detailsOf(cause)) },
  };
}

export function nameOf({ network, browser }: Subject): string {
  return `${browser === undefined ? '' : `browser ${browser} at `}${network.toString()}`;
}

export function lengthOf(duration: number | null): string {
  return duration === null || duration === Infinity ? 'for good' : `for ${formatDuration(duration)}`;
}

/** The part of an event's evidence that its rule matched. */
export function matchedPart({ evidence, span }: Event): string | undefined {
  return span ? evidence?.slice(...span) : evidence;
}

export function describeEvent(event: Event): string {
  const { service, rule, address, user } = event;
  return `${service}:${rule} from ${address.toString()}${user ? `, user ${user}` : ''}: ${matchedPart(event) ?? ''}`;
}

function detailsOf(event: Event): Record<string, string> {
  const facts = Object.entries({ User: event.user, Matched: matchedPart(event) });
  return Object.fromEntries(facts.flatMap(([label, text]) => (text ? [[label, detach(text.slice(0, 300))]] : [])));
}
