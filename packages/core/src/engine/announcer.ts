import type { Logger } from 'pino';
import type { Notice } from '../api/events.js';
import { banToJson } from '../ledger/describe.js';
import type { Rush } from './rush.js';

const IN_A_TURN = 500;

/** Logs notices and hands them to notifiers, a moment later, so that neither holds up a ban. */
export class Announcer {
  readonly #log: Logger;
  readonly #deliver: (notice: Notice) => void;
  readonly #rush: Rush;
  #waiting: (Notice | (() => Notice))[] = [];
  #holding = 0;

  constructor(log: Logger, rush: Rush, deliver: (notice: Notice) => void) {
    this.#log = log;
    this.#rush = rush;
    this.#deliver = deliver;
  }

  /** Given a function, it puts the making of the notice off too. */
  add(notice: Notice | (() => Notice)): void {
    if (this.#waiting.push(notice) === 1) setImmediate(() => this.#rush.whenCalm(() => this.#flushInTurns()));
  }

  /** Keeps notices back while notifiers are being set up, so that they hear of the trouble of plugins before them. */
  async holdDuring<T>(work: () => Promise<T>): Promise<T> {
    this.#holding++;
    try {
      return await work();
    } finally {
      this.#holding--;
      this.flush();
    }
  }

  flush(most = Infinity): void {
    if (this.#holding > 0) return;
    for (const waiting of this.#waiting.splice(0, most)) {
      const notice = typeof waiting === 'function' ? waiting() : waiting;
      const { type, plugin, summary, ban, details } = notice;
      const level = type === 'trouble' ? 'warn' : 'info';
      if (this.#log.isLevelEnabled(level))
        this.#log[level]({ plugin, notice: type, ban: ban && banToJson(ban), details }, summary);
      this.#deliver(notice);
    }
  }

  #flushInTurns(): void {
    const isAll = this.#waiting.length <= IN_A_TURN;
    // A share of a long queue, so that it cannot grow faster than it is worked off.
    this.flush(Math.max(IN_A_TURN, this.#waiting.length >> 2));
    if (!isAll && this.#holding === 0) setImmediate(() => this.#flushInTurns());
  }
}
