import { detach, NetworkMap, type Event, type EventKind, type Network } from '@merlon/core';
import { RuleTally } from '@merlon/core/host';
import { BanList } from './ban-list.js';
import { ClientList } from './client-list.js';

const MOST_LOGINS = 100_000;
const MOST_USERS = 4;

/** Adds up a scan's events, in all and, if asked, for each address. */
export class Tally {
  events = 0;
  first = Infinity;
  last = -Infinity;
  readonly byKind: Record<EventKind, number> = { auth: 0, probe: 0, spam: 0, flood: 0, success: 0 };
  readonly byRule = new RuleTally();
  readonly bans = new BanList();
  readonly clients = new ClientList();
  readonly #logins = new NetworkMap<string[]>();
  readonly #perClient: boolean;

  constructor(perClient: boolean) {
    this.#perClient = perClient;
  }

  add(events: readonly Event[]): void {
    this.events += events.length;
    this.byRule.add(events);
    for (let at = 0; at < events.length; at++) {
      const event = events[at]!;
      // By name, the usual kind is several times quicker.
      if (event.kind === 'auth') this.byKind.auth += event.count;
      else this.byKind[event.kind] += event.count;
      if (event.time < this.first) this.first = event.time;
      if (event.time > this.last) this.last = event.time;
      if (event.kind === 'success') this.#addLogin(event);
      else if (this.#perClient) this.clients.add(event);
    }
  }

  /** Who logged in from inside a network. A ban of it may hit someone who is welcome. */
  loginsIn(network: Network): string[] {
    return [...new Set(this.#logins.within(network).flatMap(([, users]) => users))];
  }

  /** The addresses that logged in. */
  get logins(): Network[] {
    return this.#logins.entries().map(([address]) => address);
  }

  #addLogin({ address, user = '?' }: Event): void {
    const users = this.#logins.get(address) ?? [];
    if (users.length < MOST_USERS && !users.includes(user) && this.#logins.size < MOST_LOGINS)
      this.#logins.set(address, [...users, detach(user)]);
  }
}
