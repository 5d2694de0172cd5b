import { HOUR, type Clock } from '@merlon/core';
import type { Options } from './options.js';

const MOST_PEERS = 50_000;

interface Bucket {
  left: number;
  time: number;
}

/** A rate for each peer, and one for all. An hour's worth may be taken at once, which lets a late joiner catch up. */
export class Rates {
  readonly #peers = new Map<string, Bucket>();
  readonly #all: Bucket;

  constructor(
    private readonly clock: Clock,
    private readonly limits: Pick<Options['accept'], 'perPeer' | 'total'>,
  ) {
    this.#all = { left: limits.total, time: clock.now() };
  }

  allows(peer: string, cost: number): boolean {
    return this.#bucketsOf(peer).every(({ left }) => left >= cost);
  }

  take(peer: string, cost: number): void {
    const buckets = this.#bucketsOf(peer);
    for (const bucket of buckets) bucket.left -= cost;
    this.#peers.set(peer, buckets[0]);
    // Whoever makes up this many names is still held by the rate for all.
    if (this.#peers.size > MOST_PEERS) this.#peers.clear();
  }

  #bucketsOf(peer: string): [own: Bucket, all: Bucket] {
    const { perPeer, total } = this.limits;
    const own = this.#peers.get(peer) ?? { left: perPeer, time: this.clock.now() };
    return [this.#refill(own, perPeer), this.#refill(this.#all, total)];
  }

  #refill(bucket: Bucket, hourly: number): Bucket {
    const now = this.clock.now();
    bucket.left = Math.min(hourly, bucket.left + (Math.max(0, now - bucket.time) * hourly) / HOUR);
    bucket.time = now;
    return bucket;
  }
}

/** Bounds what is kept: ten hours of the rate for each peer, and five hours of the rate for all. */
export class Quota {
  readonly #peers = new Map<string, number>();
  #all = 0;

  constructor(private readonly limits: Pick<Options['accept'], 'perPeer' | 'total'>) {}

  hasRoom(peer: string): boolean {
    return (this.#peers.get(peer) ?? 0) < 10 * this.limits.perPeer && this.#all < 5 * this.limits.total;
  }

  add(peer: string, count: 1 | -1): void {
    const held = (this.#peers.get(peer) ?? 0) + count;
    this.#all += count;
    if (held > 0) this.#peers.set(peer, held);
    else this.#peers.delete(peer);
  }
}
