import { Network, type Context, type Subject } from '@merlon/core';
import type { Failure } from './failures.js';

/** What one rule remembers of one subject. It is stored as it stands, so fields may be added but not changed. */
export interface Offender {
  failures: Failure[];
  /** Brute-force records, for a rule that counts those. */
  records?: Failure[];
  /** Bans so far, less those that had faded by the last. */
  strikes: number;
  /** The last ban, in whole milliseconds. */
  from: number;
  until: number;
}

/** The offenders of one rule: bounded in number, and kept across restarts. */
export class Offenders {
  readonly #byKey = new Map<Network['key'], { subject: Subject; offender: Offender }>();
  readonly #name: string;
  readonly #context: Context;
  readonly #most: number;
  readonly #forgottenAt: (offender: Offender) => number;
  #sweepAtSize: number;
  #latest: { subject: Subject; offender: Offender | undefined } | undefined;

  constructor(name: string, context: Context, most: number, forgottenAt: (offender: Offender) => number) {
    this.#name = name;
    this.#context = context;
    this.#most = most;
    this.#forgottenAt = forgottenAt;
    this.#sweepAtSize = Math.min(1000, most);
  }

  get size(): number {
    return this.#byKey.size;
  }

  /** Takes in a stored offender, and says whether it was one of this rule's. */
  restore(stateKey: string, offender: Offender): boolean {
    const space = stateKey.lastIndexOf(' ');
    if (stateKey.slice(0, space) !== this.#name) return false;
    const [target, browser] = stateKey.slice(space + 1).split('#');
    const subject = { network: Network.from(target!), browser: browser && decodeURIComponent(browser) };
    this.#byKey.set(keyOf(subject), { subject, offender });
    return true;
  }

  get(subject: Subject): Offender | undefined {
    if (subject !== this.#latest?.subject)
      this.#latest = { subject, offender: this.#byKey.get(keyOf(subject))?.offender };
    return this.#latest.offender;
  }

  add(subject: Subject, now: number): Offender {
    if (this.size >= this.#sweepAtSize) this.sweep(now);
    const offender = { failures: [], strikes: 0, from: 0, until: 0, records: undefined };
    this.#byKey.set(keyOf(subject), (this.#latest = { subject, offender }));
    return offender;
  }

  save(subject: Subject, offender: Offender): void {
    if (this.#context.mode === 'run') this.#context.state.set(this.#stateKey(subject), offender);
  }

  /** Forgets those with nothing left against them; and, if that leaves too many, those with least. */
  sweep(now: number): void {
    for (const { subject, offender } of this.#byKey.values())
      if (this.#forgottenAt(offender) <= now) this.#delete(subject);
    const excess = this.size - Math.floor(this.#most * 0.9);
    if (excess > 0) {
      const weighed = Array.from(this.#byKey.values(), ({ subject, offender }) => ({
        subject,
        weight: offender.strikes * 1e6 + offender.failures.length,
      }));
      for (const { subject } of weighed.sort((a, b) => a.weight - b.weight).slice(0, excess)) this.#delete(subject);
      this.#context.status.count('offenders forgotten for lack of room', excess);
    }
    this.#sweepAtSize = Math.min(this.#most, Math.max(1000, this.size * 2));
  }

  #delete(subject: Subject): void {
    this.#byKey.delete(keyOf(subject));
    this.#latest = undefined;
    if (this.#context.mode === 'run') this.#context.state.delete(this.#stateKey(subject));
  }

  #stateKey({ network, browser }: Subject): string {
    return `${this.#name} ${network.toString()}${browser === undefined ? '' : `#${encodeURIComponent(browser)}`}`;
  }
}

function keyOf({ network, browser }: Subject): Network['key'] {
  return browser === undefined ? network.key : `${network.key}#${browser}`;
}
