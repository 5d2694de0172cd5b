import type { Ban } from '../api/bans.js';

/** Bans by their end, soonest first: a binary heap. Those that ended early stay in it until it is made afresh. */
export class Expiries {
  readonly #heap: Ban[] = [];

  constructor(bans: Iterable<Ban> = []) {
    for (const ban of bans) this.add(ban);
  }

  get size(): number {
    return this.#heap.length;
  }

  add(ban: Ban): void {
    if (ban.until === Infinity) return;
    const heap = this.#heap;
    let at = heap.length;
    for (let parent; at > 0 && heap[(parent = (at - 1) >> 1)]!.until > ban.until; at = parent) heap[at] = heap[parent]!;
    heap[at] = ban;
  }

  /** Takes out the next that ends by `now`. */
  take(now: number): Ban | undefined {
    const heap = this.#heap;
    const first = heap[0];
    if (!first || first.until > now) return undefined;
    const last = heap.pop()!;
    let at = 0;
    for (let child; (child = 2 * at + 1) < heap.length; at = child) {
      if (child + 1 < heap.length && heap[child + 1]!.until < heap[child]!.until) child++;
      if (heap[child]!.until >= last.until) break;
      heap[at] = heap[child]!;
    }
    if (heap.length > 0) heap[at] = last;
    return first;
  }
}
