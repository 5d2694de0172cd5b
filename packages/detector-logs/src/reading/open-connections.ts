import { MOST_OPEN, type Connection, type Key } from './connection.js';
import { SettledPids } from './settled-pids.js';

const FEW = 200;

/** A map of connections. Each is in one of three places, by how much looking after it needs. */
export class OpenConnections {
  /** Looked at after each chunk. */
  #watched = new Map<Key, Connection>();
  readonly settled = new SettledPids();
  /** Among very many, those that hold nothing back but have no place in `settled`. Oldest first. */
  readonly #quiet = new Map<Key, Connection>();

  /** Those in `settled` are left out, since it keeps to its own limit. */
  get size(): number {
    return this.#watched.size + this.#quiet.size;
  }

  /** Of those outside `settled`. */
  has(key: Key): boolean {
    return this.#watched.has(key) || (this.#quiet.size > 0 && this.#quiet.has(key));
  }

  get(key: Key): Connection | undefined {
    const connection = this.#watched.get(key) ?? this.#quiet.get(key);
    if (connection !== undefined || typeof key !== 'number') return connection;
    // The caller may change it.
    const taken = this.settled.take(key);
    if (taken) this.#watched.set(key, taken);
    return taken;
  }

  /** If the key may be in use, `get` must come first. */
  set(key: Key, connection: Connection): void {
    this.#quiet.delete(key);
    this.#watched.set(key, connection);
  }

  /** About in order of age. */
  newest(most: number): [Key, Connection][] {
    return [...this.#quiet, ...this.settled.newest(Math.min(most, MOST_OPEN)), ...this.#watched].slice(-most);
  }

  /** Keeps only those that `lasts` says yes to. Those that are not watched go by their deadline alone. */
  expire(now: number, lasts: (connection: Connection, key: Key) => boolean): void {
    this.settled.expire(now);
    for (const [key, { deadline }] of this.#quiet) {
      if (deadline > now) break;
      this.#quiet.delete(key);
    }
    const watched = this.#watched;
    // A Map's outgrown tables link to their successors, so one that V8 has promoted keeps all later entries from dying
    // young. It is therefore made afresh, which is also quicker than deleting most of its keys.
    this.#watched = new Map();
    watched.forEach((connection, key) => {
      if (!lasts(connection, key)) return;
      if (connection.settled && typeof key === 'number' && this.settled.put(key, connection, now)) return;
      (connection.settled && watched.size > FEW ? this.#quiet : this.#watched).set(key, connection);
    });
  }

  /** Forgets the oldest until fewer than `size` are left. */
  shrink(size: number, onForget: (connection: Connection) => void): void {
    for (const connections of [this.#quiet, this.#watched]) {
      for (const [key, connection] of connections) {
        if (this.size < size) return;
        onForget(connection);
        connections.delete(key);
      }
    }
  }
}
