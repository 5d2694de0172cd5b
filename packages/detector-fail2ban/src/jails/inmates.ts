import type { Context, Network } from '@merlon/core';
import type { Jail } from '@merlon/fail2ban-config';

const VERSION = 1;
const MOST_INMATES = 250_000;
const DROPPED_AT_ONCE = MOST_INMATES / 10;

/** What one jail knows of one client. */
export interface Inmate {
  version: typeof VERSION;
  /** The time of each failure since its last ban, oldest first. */
  failures: number[];
  bans: number;
  /** Its last ban. `until` is `null` for ever. */
  from: number;
  until: number | null;
}

/** One jail's records, kept across restarts. */
export class Inmates {
  readonly #byAddress = new Map<string, Inmate>();
  readonly #context: Context;
  readonly #jail: Jail;
  readonly #memory: number;

  constructor(context: Context, jail: Jail, memory: number) {
    this.#context = context;
    this.#jail = jail;
    this.#memory = memory;
  }

  get size(): number {
    return this.#byAddress.size;
  }

  /** Takes in a saved record, if it is this jail's. */
  restore(key: string, inmate: Inmate): boolean {
    const [, address, jail] = /^(\S+) (.*)/s.exec(key) ?? [];
    if (jail !== this.#jail.name || inmate.version !== VERSION) return false;
    this.#byAddress.set(address!, inmate);
    return true;
  }

  /** How many of its bans are still remembered. */
  bansOf(address: string, time: number): number {
    const inmate = this.#byAddress.get(address);
    return inmate && !this.#isForgiven(inmate, time) ? inmate.bans : 0;
  }

  /** The record, to be changed within this turn. */
  open(address: string, time: number): Inmate {
    let inmate = this.#byAddress.get(address);
    if (!inmate) {
      if (this.size >= MOST_INMATES) this.#makeRoom(time);
      this.#byAddress.set(address, (inmate = { version: VERSION, failures: [], bans: 0, from: 0, until: 0 }));
    }
    if (this.#context.mode === 'run') this.#context.state.set(`${address} ${this.#jail.name}`, inmate);
    return inmate;
  }

  forget(address: Network | string): void {
    const text = address.toString();
    if (this.#byAddress.delete(text)) this.#context.state.delete(`${text} ${this.#jail.name}`);
  }

  sweep(now: number): void {
    for (const [address, inmate] of this.#byAddress) {
      const isQuiet = (inmate.failures.at(-1) ?? -Infinity) < now - this.#jail.findtime;
      if (isQuiet && this.#isForgiven(inmate, now)) this.forget(address);
    }
  }

  /** A ban is remembered for fail2ban's dbpurgeage, and for three times its own length. */
  #isForgiven({ from, until }: Inmate, now: number): boolean {
    return until !== null && now > from + Math.max(this.#memory, 3 * (until - from));
  }

  #makeRoom(now: number): void {
    this.sweep(now);
    const excess = this.size - (MOST_INMATES - DROPPED_AT_ONCE);
    if (excess <= 0) return;
    const mildestFirst = [...this.#byAddress].sort(
      ([, a], [, b]) => a.bans - b.bans || a.failures.length - b.failures.length,
    );
    for (const [address] of mildestFirst.slice(0, excess)) this.forget(address);
    this.#context.status.count('offenders forgotten early', excess);
  }
}
