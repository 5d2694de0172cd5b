import { Network, RowTable } from '@merlon/core';
import { newConnection, type Connection, type Key } from './connection.js';

// A number holds a third of an IPv6 address. IPv4 has only the low part, and NaN as the high one.
const [DEADLINE, PORT, TRIED, LOW, MIDDLE, HIGH] = [0, 1, 2, 3, 4, 5];
const PART = 48n;
const PART_MASK = 2n ** PART - 1n;

/** Connections that hold nothing back, oldest first. A crowd leaves thousands, so the usual sort is kept as numbers. */
export class SettledConnections {
  /** A row's value is the connection itself or, for the usual sort, its `closedBy`. */
  readonly #rows = new RowTable<Connection | Connection['closedBy']>(HIGH + 1);

  get size(): number {
    return this.#rows.size;
  }

  get(key: Key): Connection | undefined {
    const row = this.#rows.find(key);
    if (row === undefined) return undefined;
    // The caller may change it, so it stays an object.
    const connection = this.#at(row);
    this.#rows.put(key, connection);
    return connection;
  }

  set(key: Key, connection: Connection): void {
    const rows = this.#rows;
    if (!isUsual(connection)) return void rows.put(key, connection);
    const row = rows.put(key, connection.closedBy);
    rows.set(row, DEADLINE, connection.deadline);
    this.#setAddress(row, connection.address!);
    rows.set(row, PORT, connection.port ?? NaN);
    rows.set(row, TRIED, Number(connection.tried));
  }

  delete(key: Key): void {
    const row = this.#rows.find(key);
    if (row !== undefined) this.#rows.delete(row);
  }

  /** Forgets the oldest, as far as the first whose time is not up. */
  expire(now: number): void {
    for (let row; (row = this.#rows.oldest) !== undefined; this.#rows.delete(row)) {
      const value = this.#rows.valueAt(row);
      if ((typeof value === 'object' ? value.deadline : this.#rows.get(row, DEADLINE)) > now) return;
    }
  }

  forgetOldest(): void {
    this.#rows.delete(this.#rows.oldest!);
  }

  newest(most: number): [Key, Connection][] {
    const entries: [Key, Connection][] = [];
    let left = this.size;
    this.#rows.forEach((row) => left-- <= most && entries.push([this.#rows.keyAt(row), this.#at(row)]));
    return entries;
  }

  #at(row: number): Connection {
    const rows = this.#rows;
    const value = rows.valueAt(row);
    if (typeof value === 'object') return value;
    const port = rows.get(row, PORT);
    const connection = newConnection(this.#addressAt(row), Number.isNaN(port) ? undefined : port);
    connection.deadline = rows.get(row, DEADLINE);
    connection.settled = true;
    connection.tried = rows.get(row, TRIED) === 1;
    connection.closedBy = value;
    return connection;
  }

  #setAddress(row: number, { bits }: Network): void {
    const rows = this.#rows;
    const isIPv4 = typeof bits === 'number';
    rows.set(row, LOW, isIPv4 ? bits : Number(bits & PART_MASK));
    rows.set(row, MIDDLE, isIPv4 ? 0 : Number((bits >> PART) & PART_MASK));
    rows.set(row, HIGH, isIPv4 ? NaN : Number(bits >> (2n * PART)));
  }

  #addressAt(row: number): Network {
    if (Number.isNaN(this.#rows.get(row, HIGH))) return Network.fromBits(this.#rows.get(row, LOW));
    const parts = [HIGH, MIDDLE, LOW].map((column) => BigInt(this.#rows.get(row, column)));
    return Network.fromBits(parts.reduce((bits, part) => (bits << PART) | part));
  }
}

/** Whether a row's numbers say all that there is to say of it. */
function isUsual({ address, ahead, excused, witnesses, otherWitnesses, echo, total }: Connection): boolean {
  return address !== undefined && !ahead && !excused && (witnesses ?? otherWitnesses ?? echo ?? total) === undefined;
}
