import { SECOND } from '@merlon/core';
import { foldAndClose, openAndMigrate } from './open.js';
import { SqliteTables } from './sqlite-tables.js';
import { Thread } from './thread.js';

const MOST_ROWS_HERE = 100;
const IDLE_TIME = 10 * SECOND;

/** Each runs in a transaction, on either thread, so it takes and gives only plain data. */
export type Jobs = Record<string, (tables: SqliteTables, ...args: never[]) => Promise<unknown>>;

export interface Layout<TheJobs extends Jobs> {
  /** Step N brings the database from format N to N + 1. A released step is never edited: add another. */
  migrations: readonly string[];
  jobs: TheJobs;
  /** Where a thread can import the same jobs from. */
  jobsUrl: URL;
}

/**
 * Runs small jobs here and now, and large ones on a thread, where they hold up no ban. The thread takes all jobs
 * while it runs, and ends once none has been large for a while. The caller gives it one job at a time.
 */
export class Writer {
  readonly tables: SqliteTables;
  readonly #path: string;
  readonly #layout: Layout<Jobs>;
  #thread: Thread | undefined;
  #timer: NodeJS.Timeout | undefined;
  #ending: Promise<void> | undefined;

  constructor(path: string, layout: Layout<Jobs>) {
    this.tables = new SqliteTables(openAndMigrate(path, layout.migrations));
    this.#path = path;
    this.#layout = layout;
  }

  async run(job: string, args: unknown[], rows: number): Promise<unknown> {
    await this.#ending;
    if (rows > MOST_ROWS_HERE) {
      if (!this.#thread?.isRunning) this.#thread = new Thread({ path: this.#path, jobs: this.#layout.jobsUrl.href });
      this.#endWhenIdle();
    }
    if (this.#thread?.isRunning) return this.#thread.ask({ job, args });
    return this.tables.transaction(() => this.#layout.jobs[job]!(this.tables, ...(args as never[])));
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    await this.#thread?.end();
    foldAndClose(this.tables.database);
  }

  #endWhenIdle(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (this.#thread!.backlog > 0) this.#endWhenIdle();
      else this.#ending = this.#thread!.end();
    }, IDLE_TIME).unref();
  }
}
