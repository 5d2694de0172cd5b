import { hostname } from 'node:os';
import { UsageError, type Commit, type Store } from '@merlon/core';
import { sql, SqlHistory, SqliteFile } from '@merlon/sql';
import type { Keeper, Retention, Source } from '@merlon/sql';
import * as jobs from './jobs.js';
import { DIALECT, MIGRATIONS } from './schema.js';

// By way of dist, so that it is found from the sources too.
const LAYOUT = { migrations: MIGRATIONS, jobs, jobsUrl: new URL('../dist/jobs.js', import.meta.url) };

/** It opens nothing until it is used, and nothing for writing if it is only queried. */
export class SqliteStore extends SqlHistory implements Store {
  readonly #file: SqliteFile<typeof jobs>;
  readonly #retention: Retention;

  constructor(locate: () => string, retention: Retention, keeper?: Keeper) {
    super();
    this.#file = new SqliteFile(locate, LAYOUT, keeper);
    this.#retention = retention;
  }

  get path(): string | undefined {
    return this.#file.path;
  }

  load(refill?: () => void): ReturnType<Store['load']> {
    return this.#file.load(refill);
  }

  async commit(commit: Commit): Promise<void> {
    await this.#file.commit(commit, this.#retention.maxRows);
  }

  /** Says whether more is left to purge. */
  purge(now: number, most: number): Promise<boolean> {
    return this.#file.run('purge', most, now, this.#retention, most);
  }

  close(): Promise<void> {
    return this.#file.close();
  }

  protected sourceFor(host: string | undefined): Source {
    if (host !== undefined && host !== '*' && host !== hostname())
      throw new UsageError(`store-sqlite has the history of ${hostname()} alone. For other hosts, use store-sql.`);
    return { dialect: DIALECT, own: sql`TRUE`, all: (statement) => this.#file.query(statement) };
  }
}
