import { HOUR, messageOf, type Commit, type Context, type Store } from '@merlon/core';
import { toBan } from '../rows.js';
import type { Sql } from '../sql.js';
import { Turns } from '../turns.js';
import { sizeOf, stepsOf } from '../write/batch.js';
import { explain, isCorruption, setAside } from './faults.js';
import { Refusal } from './header.js';
import { Reader } from './reader.js';
import { loadStanding, salvage, type Standing } from './standing.js';
import { Writer, type Calls, type Jobs, type Layout } from './writer.js';

type ArgsOf<Job> = Job extends (tables: never, ...args: infer Args) => unknown ? Args : never;
type ResultOf<Job> = Job extends (...args: never[]) => Promise<infer Result> ? Result : never;

/** The daemon's side of a file. Without one, as in a command, nothing is ever set aside. */
export type Keeper = Pick<Context, 'status' | 'clock'>;

/** A database with the tables `bans` and `state`, kept going through a full or read-only disk and corruption. */
export class SqliteFile<TheJobs extends Jobs> {
  readonly #locate: () => string;
  readonly #layout: Layout<TheJobs>;
  readonly #keeper: Keeper | undefined;
  readonly #turns = new Turns();
  #path: string | undefined;
  #writer: Writer | undefined;
  #reader: Reader | undefined;
  /** Salvaged, and not yet in a new database. */
  #carried: Standing | undefined;
  #setAsideAt = -Infinity;
  #refill: (() => void) | undefined;

  /** `locate` gives the path. It may throw for as long as its folder cannot be made. */
  constructor(locate: () => string, layout: Layout<TheJobs>, keeper?: Keeper) {
    this.#locate = locate;
    this.#layout = layout;
    this.#keeper = keeper;
  }

  get path(): string | undefined {
    return this.#path;
  }

  /** Throws only for a database that is another program's or a newer Merlon's. `refill` is as for a `Store`. */
  load(refill?: () => void): ReturnType<Store['load']> {
    return this.#turns.take(async () => {
      try {
        return await this.#withWriter(({ tables }) => loadStanding(tables.database));
      } catch (error) {
        if (error instanceof Refusal)
          throw new Error(`${this.#path} cannot be opened: ${error.message}.`, { cause: error });
        await this.#disconnect();
        const standing = this.#carried ?? (this.#path ? salvage(this.#path) : { bans: [], state: [] });
        const said = `${explain(error, this.#path)} Merlon started with the ${standing.bans.length} bans that it could read.`;
        this.#keeper?.status.problem('start', said);
        return { bans: standing.bans.map(toBan), state: standing.state };
      } finally {
        this.#refill = refill;
      }
    });
  }

  /** `rows` is about how many the job writes. */
  async run<Job extends keyof TheJobs & string>(
    job: Job,
    rows: number,
    ...args: ArgsOf<TheJobs[Job]>
  ): Promise<ResultOf<TheJobs[Job]>> {
    return (await this.#runEach(job, rows, () => [args]))[0] as ResultOf<TheJobs[Job]>;
  }

  /** Calls the job `commit` with each step of a commit, all in one transaction. */
  async commit(commit: Commit, terms: ArgsOf<TheJobs['commit']>[1]): Promise<ResultOf<TheJobs['commit']>[]> {
    const results = await this.#runEach('commit', sizeOf(commit), async function* () {
      for await (const pieces of stepsOf(commit)) yield [pieces, terms];
    });
    return results as ResultOf<TheJobs['commit']>[];
  }

  /** Runs a query on another thread. */
  async query<Found>(statement: Sql): Promise<Found[]> {
    // No query may open the file while it is being moved.
    const { reader, rows } = await this.#turns.take(() => {
      const reader = (this.#reader ??= new Reader((this.#path ??= this.#locate()), this.#layout.migrations.length));
      return { reader, rows: reader.all<Found>(statement) };
    });
    try {
      return await rows;
    } catch (error) {
      if (isCorruption(error))
        await this.#turns.take(() => (reader === this.#reader ? this.#replace(error) : undefined)).catch(() => {});
      throw error;
    }
  }

  close(): Promise<void> {
    return this.#turns.take(() => this.#disconnect());
  }

  /** `calls` is asked again if the file has to be replaced. */
  async #runEach(job: string, rows: number, calls: () => Calls): Promise<unknown[]> {
    try {
      const results = await this.#turns.take(() => this.#withWriter((writer) => writer.run(job, calls(), rows)));
      this.#keeper?.status.resolve('start');
      return results;
    } catch (error) {
      throw new Error(explain(error, this.#path), { cause: error });
    }
  }

  async #withWriter<T>(work: (writer: Writer) => T | Promise<T>): Promise<T> {
    try {
      return await work(await this.#connect());
    } catch (error) {
      if (!isCorruption(error)) throw error;
      return work(await this.#replace(error));
    }
  }

  async #connect(): Promise<Writer> {
    if (!this.#writer) {
      await this.#disconnect();
      this.#writer = new Writer((this.#path = this.#locate()), this.#layout);
    }
    const { tables } = this.#writer;
    if (this.#carried) {
      const { bans, state } = this.#carried;
      await tables.transaction(() => tables.put('bans', bans).then(() => tables.put('state', state)));
      this.#carried = undefined;
    }
    return this.#writer;
  }

  async #disconnect(): Promise<void> {
    const [reader, writer] = [this.#reader, this.#writer];
    this.#reader = this.#writer = undefined;
    await reader?.end();
    await writer?.close();
  }

  async #replace(corruption: unknown): Promise<Writer> {
    const now = this.#keeper?.clock.now();
    // A disk that spoils every file must not be filled with them.
    if (now === undefined || Math.abs(now - this.#setAsideAt) < HOUR) throw corruption;
    await this.#disconnect();
    const aside = setAside(this.#path!, now);
    this.#setAsideAt = now;
    this.#refill?.();
    this.#carried = salvage(aside);
    this.#keeper!.status.problem(
      aside,
      `${this.#path} was corrupt (${messageOf(corruption).replace(/^.*: /, '')}), and is set aside as ${aside}. ` +
        `A new one has the ${this.#carried.bans.length} bans in force that could be read, and no history. ` +
        'Check the disk. A restart clears this message.',
    );
    return this.#connect();
  }
}
