import { setImmediate } from 'node:timers/promises';
import type { Clock } from '@merlon/core';

interface Timer {
  due: number;
  run: () => void;
}

/** A clock that moves only when it is told to. */
export class ManualClock implements Clock {
  readonly #timers = new Set<Timer>();
  #now: number;
  #setBy = 0;

  constructor(start: number = Date.UTC(2026, 2, 4, 10)) {
    this.#now = start;
  }

  now(): number {
    return this.#now + this.#setBy;
  }

  elapsed(): number {
    return this.#now;
  }

  /** Sets the clock ahead or back, as an operator or NTP would. No time passes, and no timer runs. */
  setBy(duration: number): void {
    this.#setBy += duration;
  }

  after(delay: number, run: () => void): () => void {
    const timer = { due: this.#now + delay, run };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  /** Runs every timer on the way at its own time, and lets promises settle after each. */
  async advance(duration: number): Promise<void> {
    const end = this.#now + duration;
    await setImmediate();
    for (let timer; (timer = this.#firstDueBy(end)); await setImmediate()) {
      this.#timers.delete(timer);
      this.#now = Math.max(this.#now, timer.due);
      timer.run();
    }
    this.#now = end;
  }

  /** Lets time pass at once: each overdue timer runs once. Use it for days and months. */
  async jump(duration: number): Promise<void> {
    this.#now += duration;
    await this.advance(0);
  }

  #firstDueBy(end: number): Timer | undefined {
    let first: Timer | undefined;
    for (const timer of this.#timers) if (timer.due <= end && (!first || timer.due < first.due)) first = timer;
    return first;
  }
}
