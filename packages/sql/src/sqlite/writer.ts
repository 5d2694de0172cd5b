import { SECOND } from '@merlon/core';
import { foldAndClose, openAndMigrate } from './open.js';
import { SqliteTables } from './sqlite-tables.js';
import { Thread } from './thread.js';

const MOST_ROWS_HERE = 100;
const MOST_CALLS_AHEAD = 2;
const IDLE_TIME = 10 * SECOND;

/** The arguments for each call of a job. */
export type Calls = Iterable<unknown[]> | AsyncIterable<unknown[]>;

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
  #isBusy = false;

  constructor(path: string, layout: Layout<Jobs>) {
    this.tables = new SqliteTables(openAndMigrate(path, layout.migrations));
    this.#path = path;
    this.#layout = layout;
  }

  /** Calls a job with each of these arguments, all in one transaction, and gives its results. */
  async run(job: string, calls: Calls, rows: number): Promise<unknown[]> {
    await this.#ending;
    if (rows > MOST_ROWS_HERE) {
      if (!this.#thread?.isRunning) this.#thread = new Thread({ path: this.#path, jobs: this.#layout.jobsUrl.href });
      this.#endWhenIdle();
    }
    if (this.#thread?.isRunning) {
      this.#isBusy = true;
      return runOn(this.#thread, job, calls).finally(() => (this.#isBusy = false));
    }
    return this.tables.transaction(async () => {
      const results: unknown[] = [];
      for await (const args of calls) results.push(await this.#layout.jobs[job]!(this.tables, ...(args as never[])));
      return results;
    });
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    await this.#thread?.end();
    foldAndClose(this.tables.database);
  }

  #endWhenIdle(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (this.#isBusy) this.#endWhenIdle();
      else this.#ending = this.#thread!.end();
    }, IDLE_TIME).unref();
  }
}

/** Keeps a few calls ahead of the thread, so that it neither waits for this one nor holds more than those. */
async function runOn(thread: Thread, job: string, calls: Calls): Promise<unknown[]> {
  const answers: Promise<unknown>[] = [];
  await thread.ask('begin');
  try {
    for await (const args of calls) {
      const answer = thread.ask({ job, args });
      answer.catch(() => {});
      if (answers.push(answer) > MOST_CALLS_AHEAD) await answers.at(-1 - MOST_CALLS_AHEAD);
    }
    const results = await Promise.all(answers);
    await thread.ask('commit');
    return results;
  } catch (error) {
    await thread.ask('rollBack').catch(() => {});
    throw error;
  }
}
