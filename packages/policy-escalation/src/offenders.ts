import { Network, RowTable, type Context, type Subject } from '@merlon/core';
import { newestOf, type Failure } from './failures.js';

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

interface Memory {
  most: number;
  /** How long a failure counts. */
  window: number;
  /** How long each strike counts. */
  fade: number;
}

const FEW = 4000;
const MOST_SHARED = 1000;
const TIME = 0;

/** An IPv4 address as its bits, and any other subject as its text. */
type Key = number | string;

/** The offenders of one rule: bounded in number, and kept across restarts. */
export class Offenders {
  /** Once half full, one with a lone offence is kept as its time, and a failure that it shares with all that are alike. */
  readonly #rows = new RowTable<Offender | Failure>(1);
  readonly #sharedByWho = new Map<string, Failure>();
  readonly #unsaved = new Map<Key, Offender>();
  readonly #name: string;
  readonly #context: Context;
  readonly #memory: Memory;
  #sweepAtSize: number;
  #saved: Subject | undefined;
  #latest: { subject: Subject; key: Key; offender: Offender | undefined } | undefined;

  constructor(name: string, context: Context, memory: Memory) {
    this.#name = name;
    this.#context = context;
    this.#memory = memory;
    this.#sweepAtSize = Math.min(FEW, memory.most);
  }

  get size(): number {
    return this.#rows.size;
  }

  /** Takes in a stored offender, and says whether it was one of this rule's. */
  restore(stateKey: string, offender: Offender): boolean {
    const space = stateKey.lastIndexOf(' ');
    if (stateKey.slice(0, space) !== this.#name) return false;
    const [target, browser] = stateKey.slice(space + 1).split('#');
    const subject = { network: Network.from(target!), browser: browser && decodeURIComponent(browser) };
    this.#rows.put(keyOf(subject), offender);
    return true;
  }

  get(subject: Subject): Offender | undefined {
    if (subject === this.#latest?.subject) return this.#latest.offender;
    const key = keyOf(subject);
    this.#latest = { subject, key, offender: this.#find(key) };
    return this.#latest.offender;
  }

  add(subject: Subject, now: number): Offender {
    if (this.size >= this.#sweepAtSize) this.sweep(now);
    const key = this.#keyFor(subject);
    const offender = newOffender([]);
    this.#rows.put(key, offender);
    this.#latest = { subject, key, offender };
    return offender;
  }

  save(subject: Subject, offender: Offender): void {
    // A subject stands for one run of events, and no commit comes between those.
    if (subject === this.#saved) return;
    const key = this.#keyFor(subject);
    if (this.size > this.#memory.most / 2 && hasOneOffence(offender)) {
      const failure = offender.failures[0]!;
      // An IPv6 client's failure names its address, so no other is like it.
      const row = this.#rows.put(key, subject.network.family === 4 ? this.#shared(failure) : failure);
      this.#rows.set(row, TIME, failure[0]);
      this.#latest = undefined;
      // It is mostly forgotten again before it could be stored.
      return this.#unsave(key);
    }
    if (this.#context.mode === 'run') this.#unsaved.set(key, offender);
    this.#saved = subject;
  }

  /** Call it before each commit. In a burst that comes after the bans. */
  writeState(): void {
    this.#unsaved.forEach((offender, key) => this.#context.state.set(this.#stateKey(key), offender));
    this.#unsaved.clear();
  }

  /** Forgets those with nothing left against them; and, if that leaves too many, those with least. */
  sweep(now: number): void {
    const rows = this.#rows;
    const { most } = this.#memory;
    rows.forEach((row) => {
      if (this.#forgottenAt(row) > now) return;
      this.#forget(row);
      rows.delete(row);
    });
    // A good part at once, since looking at them all takes a while.
    const excess = this.size - Math.floor(most * 0.75);
    if (excess > 0 && this.size > most * 0.9) {
      rows.shrink(
        this.size - excess,
        (row) => gravityOf(rows.valueAt(row)),
        (row) => this.#forget(row),
      );
      this.#context.status.count('offenders forgotten for lack of room', excess);
    }
    this.#sweepAtSize = Math.min(most, Math.max(FEW, this.size * 2));
  }

  // An IPv6 prefix is slow to spell, and each copy would be kept.
  #keyFor(subject: Subject): Key {
    return subject === this.#latest?.subject ? this.#latest.key : keyOf(subject);
  }

  #find(key: Key): Offender | undefined {
    const row = this.#rows.find(key);
    if (row === undefined) return undefined;
    const kept = this.#rows.valueAt(row);
    if (!Array.isArray(kept)) return kept;
    const offender = newOffender([kept.with(0, this.#rows.get(row, TIME)) as Failure]);
    this.#rows.put(key, offender);
    return offender;
  }

  #forgottenAt(row: number): number {
    const { window, fade } = this.#memory;
    const kept = this.#rows.valueAt(row);
    if (Array.isArray(kept)) return this.#rows.get(row, TIME) + window;
    const { failures, records, strikes, until } = kept;
    return Math.max(newestOf(failures, records ? newestOf(records, 0) : 0) + window, until + strikes * fade);
  }

  #shared(failure: Failure): Failure {
    const known = this.#sharedByWho.get(failure[2]);
    if (known?.[3] === failure[3] && known[4] === failure[4]) return known;
    if (this.#sharedByWho.size >= MOST_SHARED) this.#sharedByWho.clear();
    this.#sharedByWho.set(failure[2], failure);
    return failure;
  }

  #forget(row: number): void {
    this.#latest = this.#saved = undefined;
    this.#unsave(this.#rows.keyAt(row));
  }

  #unsave(key: Key): void {
    if (this.#context.mode !== 'run') return;
    this.#unsaved.delete(key);
    this.#context.state.delete(this.#stateKey(key));
  }

  #stateKey(key: Key): string {
    return `${this.#name} ${typeof key === 'number' ? Network.fromBits(key).toString() : key}`;
  }
}

function newOffender(failures: Failure[]): Offender {
  // With a plain 0, V8 would take these for small integers, and redo its work at the first ban.
  return { failures, strikes: 0, from: -0, until: -0, records: undefined };
}

function gravityOf(kept: Offender | Failure): number {
  return Array.isArray(kept) ? 1 : kept.strikes * 1e6 + kept.failures.length;
}

function hasOneOffence({ failures, records, until }: Offender): boolean {
  return failures.length === 1 && failures[0]![1] === 1 && !records && until === 0;
}

function keyOf({ network, browser }: Subject): Key {
  if (browser !== undefined) return `${network.toString()}#${encodeURIComponent(browser)}`;
  return typeof network.bits === 'number' && network.isAddress ? network.bits : network.toString();
}
