import { SECOND, type Entry } from '@merlon/core';
import { digestOf } from '@merlon/linux/firewall';

export const LONGEST_TIMEOUT = 2_147_483 * SECOND;

/** A `hash:net` set. It takes prefixes of every length, and they may overlap. */
export interface IpSet {
  name: string;
  family: 4 | 6;
  action: Entry['action'];
  ports?: readonly number[];
}

export interface Group extends IpSet {
  entries: Entry[];
}

/** Names the sets of one chain: `merlon-d4` drops IPv4, and `merlon-r6-` and a digest rejects some ports of IPv6. */
export class SetNames {
  readonly #prefix: string;
  readonly #pattern: RegExp;

  constructor(prefix: string) {
    this.#prefix = prefix;
    this.#pattern = new RegExp(`^${prefix}-[drtw]([46])(?:-[0-9a-f]{10})?\\+?$`);
  }

  setFor(family: 4 | 6, action: Entry['action'], ports?: readonly number[]): IpSet {
    return {
      name: `${this.#prefix}-${action === 'redirect' ? 'w' : action[0]}${family}${ports ? `-${digestOf(ports, 10)}` : ''}`,
      family,
      action,
      ports,
    };
  }

  /** Sorts entries into their sets, by name. */
  group(entries: readonly Entry[]): Map<string, Group> {
    const groups = new Map<string, Group>();
    let group: Group | undefined;
    for (const entry of entries) {
      const { network, action, ports } = entry;
      // Most are like the one before.
      if (group?.family !== network.family || group.action !== action || group.ports !== ports) {
        const set = this.setFor(network.family, action, ports);
        groups.set(set.name, (group = groups.get(set.name) ?? { ...set, entries: [] }));
      }
      group.entries.push(entry);
    }
    return groups;
  }

  /** The family of a set by this name, if it is one of ours. */
  familyOf(name: string): number | undefined {
    return Number(this.#pattern.exec(name)?.[1]) || undefined;
  }

  isRedirect(name: string): boolean {
    return name.startsWith(`${this.#prefix}-w`);
  }
}

/** The set that is filled on the side, and then swapped with this one. */
export function spareOf(name: string): string {
  return `${name}+`;
}

/** For an entry that has not ended. 0 means for ever. */
export function secondsLeft({ until }: Entry, now: number): number {
  return until === Infinity ? 0 : Math.ceil(Math.min(until - now, LONGEST_TIMEOUT) / SECOND);
}
