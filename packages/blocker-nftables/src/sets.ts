import { DAY, SECOND, type Entry } from '@merlon/core';
import { digestOf } from '@merlon/linux/firewall';

// Well short of where the kernel's time-outs overflow. A longer ban is held as a permanent one.
const LONGEST_TIMEOUT = 100 * 365 * DAY;

/** A set, apart from what it holds. */
export interface Shape {
  name: string;
  family: 4 | 6;
  length: number;
  action: Entry['action'];
  ports?: readonly number[];
}

/** Entries that one set holds: they differ only in their address and their end. */
export interface Group extends Shape {
  entries: Entry[];
}

/** What to do to the elements of one set. An entry that is in both lists is renewed. */
export interface Edit {
  set: string;
  remove: readonly Entry[];
  add: readonly Entry[];
}

/** These are always there, so that a usual ban needs no new rule. */
export const USUAL: readonly Shape[] = [
  { name: 'drop_v4_32', family: 4, length: 32, action: 'drop' },
  { name: 'drop_v6_64', family: 6, length: 64, action: 'drop' },
];

/** Sorts entries into their sets, by name. Each prefix length has its own, so overlapping entries never meet. */
export function groupBySet(entries: readonly Entry[], always: readonly Shape[] = []): Map<string, Group> {
  const groups = new Map(always.map((shape): [string, Group] => [shape.name, { ...shape, entries: [] }]));
  let group: Group | undefined;
  for (const entry of entries) {
    const { network, action, ports } = entry;
    const { family, length } = network;
    // Most are like the one before.
    if (group?.length !== length || group.family !== family || group.action !== action || group.ports !== ports) {
      const name = `${action}_v${family}_${length}${ports ? `_${digestOf(ports, 12)}` : ''}`;
      groups.set(name, (group = groups.get(name) ?? { name, family, length, action, ports, entries: [] }));
    }
    group.entries.push(entry);
  }
  return groups;
}

export function lengthOf(set: string): number {
  return Number(set.split('_')[2]);
}

/** For an entry that has not ended. Whole seconds, since less than a kernel tick would mean no time-out at all. */
export function secondsLeft({ until }: Entry, now: number): number | undefined {
  return until - now > LONGEST_TIMEOUT ? undefined : Math.ceil((until - now) / SECOND);
}
