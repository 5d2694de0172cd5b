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

const FEW = 4000;

/** An IPv4 address as its bits, and any other subject as its text. */
type Key = number | string;

/** The offenders of one rule: bounded in number, and kept across restarts. */
export class Offenders {
  /** In a crowd, one with a lone offence is kept as that alone, which takes less memory. */
  readonly #byKey = new Map<Key, Offender | Failure>();
  readonly #name: string;
  readonly #context: Context;
  readonly #most: number;
  readonly #forgottenAt: (offender: Offender) => number;
  #sweepAtSize: number;
  #isCrowded = false;
  #saved: Subject | undefined;
  #latest: { subject: Subject; offender: Offender | undefined } | undefined;

  constructor(name: string, context: Context, most: number, forgottenAt: (offender: Offender) => number) {
    this.#name = name;
    this.#context = context;
    this.#most = most;
    this.#forgottenAt = forgottenAt;
    this.#sweepAtSize = Math.min(FEW, most);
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
    this.#byKey.set(keyOf(subject), offender);
    return true;
  }

  get(subject: Subject): Offender | undefined {
    if (subject !== this.#latest?.subject) this.#latest = { subject, offender: this.#find(keyOf(subject)) };
    return this.#latest.offender;
  }

  add(subject: Subject, now: number): Offender {
    if (this.size >= this.#sweepAtSize) this.sweep(now);
    const offender = newOffender([]);
    this.#byKey.set(keyOf(subject), offender);
    this.#latest = { subject, offender };
    return offender;
  }

  save(subject: Subject, offender: Offender): void {
    const { mode, state } = this.#context;
    // A subject stands for one run of events, and no commit comes between those.
    if (subject === this.#saved) return;
    const key = keyOf(subject);
    if (this.#isCrowded && hasOneOffence(offender)) {
      this.#byKey.set(key, offender.failures[0]!);
      this.#latest = undefined;
      // It is mostly forgotten again before it could be stored.
      if (mode === 'run') state.delete(this.#stateKey(key));
      return;
    }
    if (mode === 'run') state.set(this.#stateKey(key), offender);
    this.#saved = subject;
  }

  /** Forgets those with nothing left against them; and, if that leaves too many, those with least. */
  sweep(now: number): void {
    const keys: Key[] = [];
    const weights = new Float64Array(this.size);
    this.#byKey.forEach((kept, key) => {
      const offender = Array.isArray(kept) ? newOffender([kept]) : kept;
      if (this.#forgottenAt(offender) <= now) this.#delete(key);
      else weights[keys.push(key) - 1] = offender.strikes * 1e6 + offender.failures.length;
    });
    // A good part at once, since looking at them all takes a while.
    const excess = this.size - Math.floor(this.#most * 0.75);
    this.#isCrowded = excess > 0 && this.size > this.#most * 0.9;
    if (this.#isCrowded) {
      // Of those that weigh the same, the oldest go.
      const sorted = weights.slice(0, keys.length).sort();
      const heaviest = sorted[excess - 1]!;
      let ties = excess - sorted.indexOf(heaviest);
      keys.forEach((key, index) => {
        if (weights[index]! < heaviest || (weights[index] === heaviest && ties-- > 0)) this.#delete(key);
      });
      this.#context.status.count('offenders forgotten for lack of room', excess);
    }
    this.#sweepAtSize = Math.min(this.#most, Math.max(FEW, this.size * 2));
  }

  #find(key: Key): Offender | undefined {
    const kept = this.#byKey.get(key);
    if (!Array.isArray(kept)) return kept;
    const offender = newOffender([kept]);
    this.#byKey.set(key, offender);
    return offender;
  }

  #delete(key: Key): void {
    this.#byKey.delete(key);
    this.#latest = this.#saved = undefined;
    if (this.#context.mode === 'run') this.#context.state.delete(this.#stateKey(key));
  }

  #stateKey(key: Key): string {
    return `${this.#name} ${typeof key === 'number' ? Network.fromBits(key).toString() : key}`;
  }
}

function newOffender(failures: Failure[]): Offender {
  // With a plain 0, V8 would take these for small integers, and redo its work at the first ban.
  return { failures, strikes: 0, from: -0, until: -0, records: undefined };
}

function hasOneOffence({ failures, records, until }: Offender): boolean {
  return failures.length === 1 && failures[0]![1] === 1 && !records && until === 0;
}

function keyOf({ network, browser }: Subject): Key {
  if (browser !== undefined) return `${network.toString()}#${encodeURIComponent(browser)}`;
  return typeof network.bits === 'number' && network.isAddress ? network.bits : network.toString();
}
