import type { BlockedPackets, Entry, State } from '@merlon/core';
import { PacketMeter } from './packet-meter.js';

const PART = 1000;
const MOST_SAVED = 5000;
const ROW = 'pinned ';

interface Saved {
  version: 1;
  /** Packets in the firewall's total that the core has not been given. */
  owed: number;
  /** Some entries have no row, though packets were pinned on them. */
  isPartial: boolean;
}

/**
 * Shares the firewall's total of blocked packets out among entries, by their own counters. Only the total is exact,
 * since an entry's counter goes when it does. So never more is pinned than is owed, and what is left over goes unpinned.
 */
export class Pins {
  readonly meter: PacketMeter;
  readonly #state: State;
  readonly #saved: Saved;
  /** By entry, how much of its counter is pinned. Kept in rows, since the counters may outlive the daemon. */
  readonly #pinned = new Map<string, number>();
  /** The entries that have a row. */
  readonly #rows = new Set<string>();
  #knowsAll: boolean;
  readonly #ready: BlockedPackets[] = [];
  #readyCount = 0;

  constructor(state: State) {
    this.meter = new PacketMeter(state);
    this.#state = state;
    this.#saved = state.get<Saved>('pins') ?? { version: 1, owed: 0, isPartial: false };
    this.#knowsAll = !this.#saved.isPartial;
    for (const [key, count] of state.entries<number>()) {
      if (!key.startsWith(ROW)) continue;
      this.#pinned.set(key, count);
      this.#rows.add(key);
    }
  }

  /** The packets that wait to be pinned. */
  get owed(): number {
    const more = this.meter.take();
    if (more > 0) this.#save({ owed: this.#saved.owed + more });
    return this.#saved.owed - this.#readyCount;
  }

  /** Takes a reading of an entry's counter. What the total does not cover yet is left for the next. */
  pin(set: string, entry: Entry, counter: number): void {
    if (counter === 0) return;
    const key = keyOf(set, entry);
    const known = this.#pinned.get(key) ?? (this.#knowsAll ? 0 : counter);
    const before = known > counter ? 0 : known;
    const count = Math.min(counter - before, this.owed);
    if (count === 0) return;
    this.#give({ entry, count });
    this.#pinned.set(key, before + count);
    if (this.#rows.size < MOST_SAVED) this.#rows.add(key);
    if (this.#rows.has(key)) this.#state.set(key, before + count);
    else if (!this.#saved.isPartial) this.#save({ isPartial: true });
  }

  /** Call it when an entry's counter has gone, or begun again. */
  forget(set: string, entry: Entry): void {
    if (this.#pinned.size === 0) return;
    const key = keyOf(set, entry);
    this.#pinned.delete(key);
    if (this.#rows.delete(key)) this.#state.delete(key);
  }

  /** Call it when all counters have gone. */
  forgetAll(): void {
    this.release();
    for (const key of this.#rows) this.#state.delete(key);
    this.#rows.clear();
    this.#pinned.clear();
    this.#knowsAll = true;
    if (this.#saved.isPartial) this.#save({ isPartial: false });
  }

  /** Gives up on finding the entries of what is still owed. */
  release(): void {
    const { owed } = this;
    if (owed > 0) this.#give({ count: owed });
  }

  /** The debt shrinks only here, so that it is committed together with the packets. */
  take(): BlockedPackets[] {
    const part = this.#ready.splice(-PART);
    const count = part.reduce((sum, packets) => sum + packets.count, 0);
    this.#readyCount -= count;
    if (count > 0) this.#save({ owed: this.#saved.owed - count });
    return part;
  }

  #give(packets: BlockedPackets): void {
    this.#ready.push(packets);
    this.#readyCount += packets.count;
  }

  #save(change: Partial<Saved>): void {
    this.#state.set('pins', Object.assign(this.#saved, change));
  }
}

function keyOf(set: string, { network }: Entry): string {
  return `${ROW}${set} ${network.key}`;
}
