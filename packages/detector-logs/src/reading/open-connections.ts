import type { Connection, Key } from './connection.js';
import { SettledConnections } from './settled-connections.js';

const SLOTS = 32;
const MARKS = 1024;
const FEW = 200;

/**
 * A map of connections. Most are over within a few more pids, so the latest stand in a small table, and only those
 * that are still needed when their place is taken go on to the `Map`, which is several times slower.
 */
export class OpenConnections {
  readonly #pids = new Array<number>(SLOTS).fill(-1);
  readonly #latest = new Array<Connection | undefined>(SLOTS).fill(undefined);
  #others = new Map<Key, Connection>();
  /** Among very many, those that hold nothing back. They need not be looked at after each chunk. */
  readonly #settled = new SettledConnections();
  /** Set for each pid that may have left the table, so that a new one is seldom looked for there. */
  readonly #marks = new Uint8Array(MARKS);
  /** The highest of those. In a crowd all marks are set, but pids mostly rise. */
  #highest = -1;

  /** Those in the table are left out. */
  get size(): number {
    return this.#others.size + this.#settled.size;
  }

  get(key: Key): Connection | undefined {
    if (typeof key === 'number' && this.#pids[key % SLOTS] === key) return this.#latest[key % SLOTS];
    return this.#mayHold(key) ? (this.#others.get(key) ?? this.#settled.get(key)) : undefined;
  }

  set(key: Key, connection: Connection, now: number): void {
    const mayHold = this.#mayHold(key);
    if (mayHold) this.#settled.delete(key);
    if (typeof key !== 'number' || (mayHold && this.#others.has(key))) return void this.#others.set(key, connection);
    const slot = key % SLOTS;
    const before = this.#latest[slot];
    if (before !== undefined && this.#pids[slot] !== key && (before.held !== undefined || before.deadline > now))
      this.#put(this.#pids[slot]!, before, this.size > FEW);
    this.#pids[slot] = key;
    this.#latest[slot] = connection;
  }

  /** About in order of age. */
  newest(most: number): [Key, Connection][] {
    const latest = this.#latest.flatMap((connection, slot): [Key, Connection][] =>
      connection ? [[this.#pids[slot]!, connection]] : [],
    );
    return [...this.#settled.newest(most), ...this.#others, ...latest].slice(-most);
  }

  /** Keeps only those that `lasts` says yes to. Those that settled in a crowd go by their deadline alone. */
  expire(now: number, lasts: (connection: Connection, key: Key) => boolean): void {
    this.#settled.expire(now);
    const others = this.#others;
    // A Map's outgrown tables link to their successors, so one that V8 has promoted keeps all later entries from dying
    // young. It is therefore made afresh, which is also quicker than deleting most of its keys.
    this.#others = new Map();
    if (this.#settled.size === 0) {
      this.#marks.fill(0);
      this.#highest = -1;
    }
    others.forEach((connection, key) => {
      if (lasts(connection, key)) this.#put(key, connection, others.size > FEW);
    });
    for (let slot = 0; slot < SLOTS; slot++) {
      const connection = this.#latest[slot];
      if (connection === undefined || lasts(connection, this.#pids[slot]!)) continue;
      this.#pids[slot] = -1;
      this.#latest[slot] = undefined;
    }
  }

  /** Forgets the oldest until fewer than `size` are left. */
  shrink(size: number, onForget: (connection: Connection) => void): void {
    while (this.size >= size && this.#settled.size > 0) this.#settled.forgetOldest();
    for (const [key, connection] of this.#others) {
      if (this.size < size) break;
      onForget(connection);
      this.#others.delete(key);
    }
  }

  #mayHold(key: Key): boolean {
    return typeof key !== 'number' || (key <= this.#highest && this.#marks[key % MARKS] === 1);
  }

  #put(key: Key, connection: Connection, isCrowded: boolean): void {
    if (typeof key === 'number') {
      this.#marks[key % MARKS] = 1;
      if (key > this.#highest) this.#highest = key;
    }
    (isCrowded && connection.settled ? this.#settled : this.#others).set(key, connection);
  }
}
