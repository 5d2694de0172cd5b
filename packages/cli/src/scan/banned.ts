import { NetworkMap, type Ban, type Network } from '@merlon/core';
import type { BanList } from './ban-list.js';
import type { ClientList } from './client-list.js';
import type { Tally } from './tally.js';

type Key = Network['key'];

/** A network that would be banned. */
interface Culprit {
  key: Key;
  bans: Ban[];
  /** The addresses in it that offended. */
  clients: Key[];
  attempts: number;
}

/** The networks that a scan would ban. There may be a million, so only the worst are made into objects. */
export class Banned {
  /** How many bans they have in all. */
  times = 0;
  readonly inShadow = new Set<string>();
  readonly #list: BanList;
  readonly #clients: ClientList;
  /** Where each one's first ban is in the list. */
  readonly #firstRows = new Map<Key, number>();
  readonly #prefixes = new NetworkMap<{ network: Network; clients: Key[] }>();

  constructor({ bans, clients }: Tally) {
    this.#list = bans;
    this.#clients = clients;
    for (let row = 0; row < bans.length; row++) {
      if (bans.isInShadow(row)) {
        this.inShadow.add(bans.networkAt(row).toString());
        continue;
      }
      this.times++;
      const key = bans.keyAt(row);
      if (this.#firstRows.has(key)) continue;
      this.#firstRows.set(key, row);
      if (typeof key === 'number') continue;
      const network = bans.networkAt(row);
      if (!network.isAddress) this.#prefixes.set(network, { network, clients: [] });
    }
  }

  get size(): number {
    return this.#firstRows.size;
  }

  /** Counts a client towards the prefixes around it, and says whether any ban covers it. */
  add(address: Network): boolean {
    if (this.#prefixes.size === 0) return this.#firstRows.has(address.key);
    const around = this.#prefixes.covering(address);
    for (const { clients } of around) clients.push(address.key);
    return around.length > 0 || this.#firstRows.has(address.key);
  }

  covering(address: Network): Network[] {
    const around = this.#prefixes.covering(address).map(({ network }) => network);
    return this.#firstRows.has(address.key) ? [...around, address] : around;
  }

  /** Those with the most attempts and, among equals, the earliest ban. */
  worst(most: number): Culprit[] {
    const worst: Culprit[] = [];
    this.#firstRows.forEach((row, key) => {
      const inside = typeof key === 'number' ? undefined : this.#prefixes.get(this.#list.networkAt(row))?.clients;
      const attempts =
        inside?.reduce<number>((sum, client) => sum + this.#clients.offencesOf(client), 0) ??
        this.#clients.offencesOf(key);
      if (attempts <= (worst[most - 1]?.attempts ?? -1)) return;
      const place = worst.findLastIndex((other) => other.attempts >= attempts) + 1;
      worst.splice(place, 0, { key, bans: [], clients: inside ?? [key], attempts });
      worst.splice(most);
    });
    const byKey = new Map(worst.map(({ key, bans }) => [key, bans]));
    for (let row = 0; row < this.#list.length; row++) {
      const bans = byKey.get(this.#list.keyAt(row));
      if (bans && !this.#list.isInShadow(row)) bans.push(this.#list.at(row));
    }
    return worst;
  }
}
