import { detach, NetworkMap, type Event, type EventKind, type Network } from '@merlon/core';
import { RuleTally } from '@merlon/core/host';
import { BanList } from './ban-list.js';

const MOST_CLIENTS = 100_000;
const MOST_USERS = 4;
const NO_USERS: readonly string[] = [];

export interface Client {
  address: Network;
  /** Failed logins, probes and the like. */
  offences: number;
  failedLogins: number;
  /** The first few that it tried. */
  users: readonly string[];
}

/** Adds up a scan's events, in all and, if asked, for each address. */
export class Tally {
  events = 0;
  first = Infinity;
  last = -Infinity;
  readonly byKind: Record<EventKind, number> = { auth: 0, probe: 0, spam: 0, flood: 0, success: 0 };
  readonly byRule = new RuleTally();
  readonly bans = new BanList();
  readonly clients = new Map<Network['key'], Client>();
  /** There were too many addresses to keep figures for each. */
  overflowed = false;
  readonly #logins = new NetworkMap<string[]>();
  #latest: { address: Network; client: Client } | undefined;
  readonly #perClient: boolean;

  constructor(perClient: boolean) {
    this.#perClient = perClient;
  }

  add(events: readonly Event[]): void {
    this.events += events.length;
    this.byRule.add(events);
    for (const event of events) {
      // By name, the usual kind is several times quicker.
      if (event.kind === 'auth') this.byKind.auth += event.count;
      else this.byKind[event.kind] += event.count;
      if (event.time < this.first) this.first = event.time;
      if (event.time > this.last) this.last = event.time;
      if (event.kind === 'success') this.#addLogin(event);
      else if (this.#perClient) this.#addToClient(event);
    }
  }

  /** Who logged in from inside a network. A ban of it may hit someone who is welcome. */
  loginsIn(network: Network): string[] {
    return [...new Set(this.#logins.within(network).flatMap(([, users]) => users))];
  }

  /** Forgets the half with the fewest offences, so that the worst are still shown. */
  #makeRoom(): void {
    const offences = Float64Array.from(this.clients.values(), (client) => client.offences).sort();
    for (const [key, client] of this.clients) {
      if (this.clients.size <= MOST_CLIENTS / 2) break;
      if (client.offences <= offences[MOST_CLIENTS / 2]!) this.clients.delete(key);
    }
    this.overflowed = true;
  }

  /** The addresses that logged in. */
  get logins(): Network[] {
    return this.#logins.entries().map(([address]) => address);
  }

  #addLogin({ address, user = '?' }: Event): void {
    const users = this.#logins.get(address) ?? [];
    if (users.length < MOST_USERS && !users.includes(user) && this.#logins.size < MOST_CLIENTS)
      this.#logins.set(address, [...users, detach(user)]);
  }

  #addToClient({ address, kind, count, user }: Event): void {
    let client = address === this.#latest?.address ? this.#latest.client : this.clients.get(address.key);
    if (!client) {
      if (this.clients.size >= MOST_CLIENTS) this.#makeRoom();
      this.clients.set(address.key, (client = { address, offences: 0, failedLogins: 0, users: NO_USERS }));
    }
    if (address !== this.#latest?.address) this.#latest = { address, client };
    client.offences += count;
    if (kind !== 'auth') return;
    client.failedLogins += count;
    if (user && client.users.length < MOST_USERS && !client.users.includes(user))
      client.users = [...client.users, detach(user)];
  }
}
