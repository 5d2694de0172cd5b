import { detach, type Event, type EventKind, type Network } from '@merlon/core';
import type { Rule } from '../parser/parser.js';
import type { Refusals } from './refusals.js';

export const MOST_OPEN = 20_000;

export type Key = string | number;

/** A matched line. `event` is absent if the line names no address. */
export interface Sighting {
  rule: Rule;
  time: number;
  /** The pid or id that ties it to other lines. */
  key: Key | undefined;
  port: number | undefined;
  /** Its helper's line is dealt with already. */
  hasClaimed: boolean;
  event: Finding | undefined;
}

/** An event on its way. One that the site has muted still takes its part in the counting, and is dropped at the end. */
export interface Finding extends Event {
  muted: boolean;
  /** It rests on a helper process's line alone. */
  secondHand: boolean;
}

export interface Connection {
  address: Network | undefined;
  port: number | undefined;
  deadline: number;
  /** What to report if nothing better comes. */
  held: Finding | undefined;
  /** It was counted, logged in or was excused, so nothing is held for it any more. */
  settled: boolean;
  /** A held attempt was reported before its own line came. */
  ahead: boolean;
  excused: boolean;
  /** Whether any line has named a user. */
  tried: boolean;
  /** The pattern that closed it. */
  closedBy: string | undefined;
  witnesses: Record<string, number> | undefined;
  /** The same for what is no failed login. */
  otherWitnesses: Partial<Record<EventKind, Record<string, number>>> | undefined;
  /** The last message, if syslog may yet get it again. */
  echo: string | undefined;
  /** The last running total. */
  total: number | undefined;
}

export interface Unclaimed {
  key: Key | undefined;
  event: Finding;
  refusals?: Refusals;
}

export function newConnection(address: Network | undefined, port: number | undefined): Connection {
  return {
    address,
    port,
    deadline: NaN,
    held: undefined,
    settled: false,
    ahead: false,
    excused: false,
    tried: false,
    closedBy: undefined,
    witnesses: undefined,
    otherWitnesses: undefined,
    echo: undefined,
    total: undefined,
  };
}

/** One that is over may linger, until its chunk ends or its place is needed. */
export function isOver({ deadline, held }: Connection, time: number): boolean {
  return time >= deadline && !held;
}

/** Whether a line belongs to a later connection that has the same key. */
export function isAnother(connection: Connection, { rule, time, port }: Sighting): boolean {
  if (isOver(connection, time)) return true;
  if (port !== undefined && connection.port !== undefined && port !== connection.port) return true;
  if (rule.connection === 'opens') return connection.tried || connection.closedBy !== undefined;
  if (connection.closedBy === undefined) return false;
  return rule.connection !== 'closes' || connection.closedBy === rule.pattern.source || time >= connection.deadline;
}

export function isEcho(connection: Connection, { evidence = '', span }: Finding): boolean {
  const message = evidence.slice(span?.[0]);
  connection.echo = connection.echo === message ? undefined : detach(message);
  return connection.echo === undefined;
}

/** Gives how many attempts are news: how far this witness is now ahead of all that was believed. */
export function addTestimony(witnesses: Record<string, number>, witness: string, count: number): number {
  const believed = Math.max(0, ...Object.values(witnesses));
  witnesses[witness] = (witnesses[witness] ?? 0) + count;
  return Math.max(0, witnesses[witness] - believed);
}

/** Gives how many attempts are news. A total that falls was started again. */
export function addTotal(connection: Connection, total: number): number {
  const before = connection.total ?? 0;
  connection.total = total;
  return total < before ? total : total - before;
}
