import type { Connection, Key } from './connection.js';

const SLOTS = 32;
const FEW = 1000;

/**
 * A map of connections. Most are over within a few more pids, so the latest stand in a small table, and only those
 * that are still needed when their place is taken go on to the `Map`, which is several times slower.
 */
export class OpenConnections {
  readonly #pids = new Array<number>(SLOTS).fill(-1);
  readonly #latest = new Array<Connection | undefined>(SLOTS).fill(undefined);
  #others = new Map<Key, Connection>();

  /** Those in the table are left out. */
  get size(): number {
    return this.#others.size;
  }

  get(key: Key): Connection | undefined {
    if (typeof key === 'number' && this.#pids[key % SLOTS] === key) return this.#latest[key % SLOTS];
    return this.#others.size > 0 ? this.#others.get(key) : undefined;
  }

  set(key: Key, connection: Connection, now: number): void {
    if (typeof key !== 'number' || (this.#others.size > 0 && this.#others.has(key)))
      return void this.#others.set(key, connection);
    const slot = key % SLOTS;
    const before = this.#latest[slot];
    if (before !== undefined && this.#pids[slot] !== key && (before.held !== undefined || before.deadline > now))
      this.#others.set(this.#pids[slot]!, before);
    this.#pids[slot] = key;
    this.#latest[slot] = connection;
  }

  entries(): [Key, Connection][] {
    const latest = this.#latest.flatMap((connection, slot): [Key, Connection][] =>
      connection ? [[this.#pids[slot]!, connection]] : [],
    );
    return [...this.#others, ...latest];
  }

  /** Keeps only those that `lasts` says yes to. */
  filter(lasts: (connection: Connection, key: Key) => boolean): void {
    // A Map's outgrown tables link to their successors, so one that V8 has promoted keeps all later entries from dying
    // young. Small ones are therefore made afresh, which is also quicker than deleting most of their keys.
    const fresh = this.#others.size < FEW ? new Map<Key, Connection>() : undefined;
    this.#others.forEach((connection, key, others) => {
      if (lasts(connection, key)) fresh?.set(key, connection);
      else if (!fresh) others.delete(key);
    });
    this.#others = fresh ?? this.#others;
    for (let slot = 0; slot < SLOTS; slot++) {
      const connection = this.#latest[slot];
      if (connection === undefined || lasts(connection, this.#pids[slot]!)) continue;
      this.#pids[slot] = -1;
      this.#latest[slot] = undefined;
    }
  }

  /** Forgets the oldest until fewer than `size` are left. */
  shrink(size: number, onForget: (connection: Connection) => void): void {
    for (const [key, connection] of this.#others) {
      if (this.#others.size < size) break;
      onForget(connection);
      this.#others.delete(key);
    }
  }
}
