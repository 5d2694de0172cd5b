import { Network } from '@merlon/core';
import { MOST_OPEN, newConnection, type Connection } from './connection.js';

const PID = 0;
const DEADLINE = 1;
const PORT = 2;
const TRIED = 3;
/** How many had come before it. */
const RANK = 4;
const WIDTH = 5;

const NO_PORT = -1;
const FEWEST_SLOTS = 256;
const MOST_SLOTS = 65_536;
const GROWTH = 16;

/**
 * Connections that are counted and hold nothing back. Under attack most are of that sort, so they are kept as numbers,
 * each in the one slot that its pid gives.
 */
export class SettledPids {
  #cells = new Float64Array(FEWEST_SLOTS * WIDTH);
  /** A slot with no address is empty. */
  #addresses = slotsOf<Network['bits']>(FEWEST_SLOTS);
  #closedBy = slotsOf<string>(FEWEST_SLOTS);
  #added = 0;
  #lastDeadline = -Infinity;
  #now = -Infinity;

  /** Adds one that has just tried to log in. Says no if its slot is in use at `time`, whether by that pid or another. */
  add(pid: number, address: Network, port: number | undefined, time: number, deadline: number): boolean {
    const slot = this.#slotOf(pid);
    const cells = this.#cells;
    const row = slot * WIDTH;
    const isInUse = this.#addresses[slot] !== undefined && cells[row + DEADLINE]! > time;
    if (isInUse && cells[row + PID] === pid) return false;
    if (isInUse && this.#addresses.length < MOST_SLOTS) {
      this.#resize(this.#addresses.length * GROWTH);
      return this.add(pid, address, port, time, deadline);
    }
    if (isInUse && this.#added - cells[row + RANK]! < MOST_OPEN) return false;
    this.#addresses[slot] = address.bits;
    this.#closedBy[slot] = undefined;
    cells[row + PID] = pid;
    cells[row + DEADLINE] = deadline;
    cells[row + PORT] = port ?? NO_PORT;
    cells[row + TRIED] = 1;
    cells[row + RANK] = this.#added++;
    if (deadline > this.#lastDeadline) this.#lastDeadline = deadline;
    return true;
  }

  /** Takes in a settled connection if a slot can say all that there is to say of it, and says whether it did. */
  put(pid: number, connection: Connection, now: number): boolean {
    const { address, port, deadline, tried, closedBy } = connection;
    if (!isUsual(connection) || !this.add(pid, address!, port, now, deadline)) return false;
    const slot = this.#slotOf(pid);
    this.#cells[slot * WIDTH + TRIED] = Number(tried);
    this.#closedBy[slot] = closedBy;
    return true;
  }

  /** Says whether that client's connection is here and still open. If so, it is closed and lasts until `deadline`. */
  close(pid: number, { bits }: Network, port: number | undefined, time: number, by: string, deadline: number): boolean {
    const slot = this.#slotOf(pid);
    const cells = this.#cells;
    const row = slot * WIDTH;
    if (this.#addresses[slot] !== bits || cells[row + PID] !== pid || this.#closedBy[slot] !== undefined) return false;
    if (time >= cells[row + DEADLINE]! || (port !== undefined && port !== cells[row + PORT])) return false;
    this.#closedBy[slot] = by;
    cells[row + DEADLINE] = deadline;
    if (deadline > this.#lastDeadline) this.#lastDeadline = deadline;
    return true;
  }

  /** Gives a connection up, for the caller to keep. */
  take(pid: number): Connection | undefined {
    const slot = this.#slotOf(pid);
    if (this.#addresses[slot] === undefined || this.#cells[slot * WIDTH + PID] !== pid) return undefined;
    const connection = this.#at(slot);
    this.#addresses[slot] = undefined;
    return connection;
  }

  /** One whose time is up stays until its slot is needed. The room that a crowd took is given back when all are over. */
  expire(now: number): void {
    this.#now = now;
    if (now < this.#lastDeadline || this.#addresses.length === FEWEST_SLOTS) return;
    this.#addresses = [];
    this.#resize(FEWEST_SLOTS);
    this.#lastDeadline = -Infinity;
  }

  /** Of the latest that were added, those that are not over. Oldest first. */
  newest(most: number): [number, Connection][] {
    const cells = this.#cells;
    const slots: number[] = [];
    this.#addresses.forEach((bits, slot) => {
      if (bits !== undefined && cells[slot * WIDTH + DEADLINE]! > this.#now) slots.push(slot);
    });
    return slots
      .sort((a, b) => cells[a * WIDTH + RANK]! - cells[b * WIDTH + RANK]!)
      .slice(-most)
      .map((slot) => [cells[slot * WIDTH + PID]!, this.#at(slot)]);
  }

  #slotOf(pid: number): number {
    return pid & (this.#addresses.length - 1);
  }

  #at(slot: number): Connection {
    const cells = this.#cells;
    const row = slot * WIDTH;
    const port = cells[row + PORT]!;
    const connection = newConnection(Network.fromBits(this.#addresses[slot]!), port === NO_PORT ? undefined : port);
    connection.deadline = cells[row + DEADLINE]!;
    connection.settled = true;
    connection.tried = cells[row + TRIED] === 1;
    connection.closedBy = this.#closedBy[slot];
    return connection;
  }

  // Pids that had different slots have different ones in a larger table too.
  #resize(slots: number): void {
    const [cells, addresses, closedBy] = [this.#cells, this.#addresses, this.#closedBy];
    this.#cells = new Float64Array(slots * WIDTH);
    this.#addresses = slotsOf(slots);
    this.#closedBy = slotsOf(slots);
    addresses.forEach((bits, from) => {
      if (bits === undefined) return;
      const to = this.#slotOf(cells[from * WIDTH + PID]!);
      for (let column = 0; column < WIDTH; column++) this.#cells[to * WIDTH + column] = cells[from * WIDTH + column]!;
      this.#addresses[to] = bits;
      this.#closedBy[to] = closedBy[from];
    });
  }
}

function slotsOf<Value>(length: number): (Value | undefined)[] {
  return new Array<Value | undefined>(length).fill(undefined);
}

function isUsual({ address, ahead, excused, witnesses, otherWitnesses, echo, total }: Connection): boolean {
  return address !== undefined && !ahead && !excused && (witnesses ?? otherWitnesses ?? echo ?? total) === undefined;
}
