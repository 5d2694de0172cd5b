import type { Clock } from '../time/clock.js';
import { SECOND } from '../time/duration.js';

const SMALLEST_JUMP = 10 * SECOND;

/** Notices when the time of day is set, by holding it against the time that has passed. */
export class ClockWatch {
  readonly #clock: Clock;
  readonly #onJump: (by: number) => void;
  #offset: number;

  constructor(clock: Clock, onJump: (by: number) => void) {
    this.#clock = clock;
    this.#onJump = onJump;
    this.#offset = this.#read();
  }

  /** Call it before anything is judged by the time. */
  look(): void {
    const offset = this.#read();
    const jump = Math.round(offset - this.#offset);
    this.#offset = offset;
    if (Math.abs(jump) >= SMALLEST_JUMP) this.#onJump(jump);
  }

  #read(): number {
    return this.#clock.elapsed ? this.#clock.now() - this.#clock.elapsed() : 0;
  }
}
