import { SECOND } from '@merlon/core';
import type { Sql } from '../sql.js';
import { Thread } from './thread.js';

const MOST_WAITING = 1000;
const IDLE_TIME = 30 * SECOND;

/** Runs queries on a thread that starts on first use and ends when idle. */
export class Reader {
  readonly #path: string;
  readonly #format: number;
  #thread: Thread | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(path: string, format: number) {
    this.#path = path;
    this.#format = format;
  }

  async all<Found>(statement: Sql): Promise<Found[]> {
    if (!this.#thread?.isRunning) this.#thread = new Thread({ path: this.#path, format: this.#format });
    const thread = this.#thread;
    if (thread.backlog >= MOST_WAITING) throw new Error('Too many queries of history are waiting. Try again later.');
    clearTimeout(this.#timer);
    try {
      return await thread.ask(statement);
    } catch (error) {
      throw new Error(`${this.#path} cannot be read: ${(error as Error).message}`, { cause: error });
    } finally {
      if (thread.isRunning && thread.backlog === 0) {
        clearTimeout(this.#timer);
        this.#timer = setTimeout(() => void this.end(), IDLE_TIME).unref();
      }
    }
  }

  async end(): Promise<void> {
    clearTimeout(this.#timer);
    await this.#thread?.end();
  }
}
