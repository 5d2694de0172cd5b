import type { Ban } from '../api/bans.js';
import type { Metrics } from '../api/control.js';
import type { Enforcer } from '../enforce/enforcer.js';
import type { Clock } from '../time/clock.js';

const BOUNDS = [5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000];
const MOST_RULES = 2000;

/** Counts bans by rule, and times them from the arrival of their record to the firewalls' answer. */
export class BanMeter {
  readonly #clock: Clock;
  readonly #enforcers: () => Enforcer[];
  readonly #byRule = new Map<string, number>();
  readonly #latency = { buckets: BOUNDS.map((upTo) => ({ upTo, count: 0 })), count: 0, sum: 0 };
  /** By the arrival of their records. */
  #waiting = new Map<number, Ban[]>();
  /** When the live records that are being decided on arrived. */
  arrival: number | undefined;

  constructor(clock: Clock, enforcers: () => Enforcer[]) {
    this.#clock = clock;
    this.#enforcers = enforcers;
  }

  /** Runs work whose bans follow from records that arrived then. */
  since<T>(arrival: number | undefined, work: () => T): T {
    this.arrival = arrival;
    try {
      return work();
    } finally {
      this.arrival = undefined;
    }
  }

  add(ban: Ban): void {
    const rule = this.#byRule.has(ban.rule) || this.#byRule.size < MOST_RULES ? ban.rule : 'other';
    this.#byRule.set(rule, (this.#byRule.get(rule) ?? 0) + 1);
    const { arrival } = this;
    if (arrival === undefined) return;
    // One wait for all the bans of a chunk.
    if (this.#waiting.size === 0) queueMicrotask(() => void this.#time());
    if (!this.#waiting.get(arrival)?.push(ban)) this.#waiting.set(arrival, [ban]);
  }

  read(): Pick<Metrics, 'bans' | 'banLatency'> {
    return { bans: Object.fromEntries(this.#byRule), banLatency: structuredClone(this.#latency) };
  }

  async #time(): Promise<void> {
    const waiting = this.#waiting;
    this.#waiting = new Map();
    const enforcers = this.#enforcers();
    await Promise.all(enforcers.map((enforcer) => enforcer.settled()));
    const now = this.#clock.now();
    waiting.forEach((bans, arrival) => {
      const count = bans.filter((ban) => enforcers.some((enforcer) => enforcer.holds(ban))).length;
      const took = Math.max(0, now - arrival);
      this.#latency.count += count;
      this.#latency.sum += took * count;
      for (const bucket of this.#latency.buckets) if (took <= bucket.upTo) bucket.count += count;
    });
  }
}
