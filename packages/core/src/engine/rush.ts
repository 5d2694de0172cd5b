import type { Clock } from '../time/clock.js';
import { SECOND } from '../time/duration.js';

const MANY_LINES = 500;
const LULL = 30;
const LONGEST_WAIT = SECOND;

/** Knows when lines are coming in heaps. Storing and telling then stand back for a moment, so that all are banned first. */
export class Rush {
  readonly #clock: Clock;
  #heaps = 0;
  #isOn = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  note(lines: number): void {
    if (lines < MANY_LINES) return;
    this.#heaps++;
    if (!this.#isOn) this.#watchForLull();
  }

  /** Runs `work` at once if it is calm, and otherwise as soon as it is, or after a second. */
  whenCalm(work: () => void, waited = 0): void {
    if (!this.#isOn || waited >= LONGEST_WAIT) return work();
    const start = performance.now();
    this.#clock.after(LULL, () => this.whenCalm(work, waited + Math.max(LULL, performance.now() - start)));
  }

  #watchForLull(): void {
    const heaps = this.#heaps;
    this.#isOn = true;
    this.#clock.after(LULL, () => {
      if (this.#heaps === heaps) this.#isOn = false;
      else this.#watchForLull();
    });
  }
}
