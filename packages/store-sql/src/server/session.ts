import { formatDuration, SECOND } from '@merlon/core';
import { sql, type Sql } from '@merlon/sql';
import type { Connection, Driver } from './driver.js';

const CONNECT_DEADLINE = 5 * SECOND;

/** One connection, on which nothing waits for ever. Close it after any error, which also rolls back. */
export class Session {
  readonly driver: Driver;
  readonly opened: Promise<unknown>;
  readonly #connection: Connection;
  readonly #patience: number;
  #interrupt: ((error: Error) => void) | undefined;
  isOpen = true;

  constructor(driver: Driver, url: URL, patience: number) {
    this.driver = driver;
    this.#patience = patience;
    this.#connection = driver.connect(url, patience, () => (this.isOpen = false));
    this.opened = this.#within(CONNECT_DEADLINE, this.#connection.opened);
  }

  all<Found>(statement: Sql): Promise<Found[]> {
    if (!this.isOpen) return Promise.reject(new Error('the connection was lost'));
    return this.#within(this.#patience, this.#connection.all<Found>(statement));
  }

  async begin(purpose: 'write' | 'snapshot'): Promise<void> {
    for (const statement of this.driver.begin(purpose, this.#patience)) await this.all(statement);
  }

  async transaction<T>(work: () => Promise<T>): Promise<T> {
    await this.begin('write');
    const result = await work();
    await this.all(sql`COMMIT`);
    return result;
  }

  close(): void {
    this.isOpen = false;
    this.#interrupt?.(new Error('the connection was closed'));
    this.#connection.close();
  }

  #within<T>(deadline: number, work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`no answer within ${formatDuration(deadline)}`)), deadline);
      this.#interrupt = (error) => {
        clearTimeout(timer);
        reject(error);
      };
      void work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}
