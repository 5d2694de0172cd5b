import { setTimeout } from 'node:timers/promises';
import { messageOf, MINUTE, SECOND, type Commit, type Context, type Store } from '@merlon/core';
import { purge, type Source } from '@merlon/sql';
import { localFile, type LocalFile } from './local/local-file.js';
import { nameOf, type Options } from './options.js';
import { ServerHistory } from './server/history.js';
import { Server } from './server/server.js';
import { Shipper } from './shipper.js';

const USUAL_DELAY = SECOND;
const RETRY_DELAY = 5 * SECOND;
const SEED_DEADLINE = 10 * SECOND;
const QUERY_DEADLINE = 5 * SECOND;
const STOP_DEADLINE = 500;
const MOST_PURGED = 5000;

export type Setting = Pick<Context, 'status' | 'clock' | 'dryRun'>;

/** Commits go to a local file, and from there to the database as soon as that answers. History comes from the database. */
export class SqlStore extends ServerHistory implements Store {
  readonly shipper: Shipper;
  readonly #local: LocalFile;
  readonly #options: Options;
  readonly #setting: Setting;
  #flushing: Promise<void> | undefined;
  #cancelTimer: (() => void) | undefined;
  #isBehind = true;
  #isClosed = false;
  #shippedAtPurge = 0;
  /** Why the database could not be written at the last try. */
  failure: string | undefined;

  constructor(locate: () => string, options: Options, setting: Setting) {
    super(new Server(options.url, { writes: !setting.dryRun, idleTime: 1.5 * MINUTE }), nameOf(options));
    this.#local = localFile(locate, setting);
    this.#options = options;
    this.#setting = setting;
    this.shipper = new Shipper(this.#local, this.server, this.name, setting.clock);
  }

  /** It asks the database only if the local file is new, as on a machine that replaces a lost one. */
  async load(refill?: () => void): ReturnType<Store['load']> {
    let standing = await this.#local.load(refill);
    try {
      const { seeded, queued } = await this.#local.run('progress', 0);
      this.shipper.queued = queued;
      const found = seeded || this.#setting.dryRun ? undefined : await within(SEED_DEADLINE, this.shipper.fetch());
      if (found) {
        await this.#local.run('seed', 0, found);
        standing = await this.#local.load(refill);
      }
    } catch (error) {
      this.#fail(error);
    }
    this.#flushAfter(0);
    return standing;
  }

  async commit(commit: Commit): Promise<void> {
    const { status, dryRun } = this.#setting;
    // State changes several times a second. Through an outage it would fill the queue, so it is sent whole afterwards.
    const terms = { room: dryRun ? 0 : this.#options.maxQueued, queuesState: this.failure === undefined };
    const steps = await this.#local.commit(commit, terms);
    const dropped = steps.reduce((sum, step) => sum + step.dropped, 0);
    this.shipper.queued = steps.at(-1)!.queued;
    if (dropped > 0 && !dryRun) {
      status.count('rows not sent', dropped);
      status.problem(
        'queue',
        `The queue for ${this.server.label} is full, so history is being lost. Bans are still kept.`,
      );
    }
    this.#isBehind = true;
    this.#flushAfter(USUAL_DELAY);
  }

  /** Sends all that waits. It never rejects: `status` says what is wrong, and it is tried again. */
  flush(): Promise<void> {
    if (this.#setting.dryRun) return Promise.resolve();
    this.#isBehind = true;
    return (this.#flushing ??= this.#send().finally(() => (this.#flushing = undefined)));
  }

  /** Says whether more is left to purge. */
  async purge(now: number): Promise<boolean> {
    this.#shippedAtPurge = this.shipper.shipped;
    return await this.shipper.change((tables) => purge(tables, now, this.#options, MOST_PURGED));
  }

  /** What does not go at once stays in the queue for the next start. */
  async close(): Promise<void> {
    if (this.#isBehind && this.failure === undefined) void this.flush();
    await within(STOP_DEADLINE, this.#flushing);
    this.#isClosed = true;
    this.#cancelTimer?.();
    this.server.close();
    await this.#flushing;
    await this.#local.close();
  }

  protected override async sourceFor(host?: string): Promise<Source> {
    if (this.failure === undefined) await within(QUERY_DEADLINE, this.#isBehind ? this.flush() : this.#flushing);
    if (this.failure !== undefined) throw new Error(`History cannot be read: ${this.failure}`);
    return super.sourceFor(host);
  }

  async #send(): Promise<void> {
    const { status, clock } = this.#setting;
    try {
      while (this.#isBehind) {
        this.#isBehind = false;
        await this.shipper.drain();
        this.failure = undefined;
        for (const key of ['database', 'queue']) status.resolve(key);
        // In a flood, an hour is too long to wait for the purge.
        if (this.shipper.shipped - this.#shippedAtPurge > Math.max(MOST_PURGED, this.#options.maxRows / 10))
          while (await this.purge(clock.now()));
      }
      if (!this.shipper.hasClash) return status.resolve('name');
      const fix = 'Unless the database was just restored, another host has that name: set "name" on one of them.';
      status.problem('name', `Something else has changed the rows of ${this.name} in ${this.server.label}. ${fix}`);
    } catch (error) {
      this.#isBehind = true;
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    if (this.#isClosed) return;
    this.failure = messageOf(error).replace(/\.?$/, '.');
    const said = `History cannot be sent, and waits on this host. Bans are not affected. ${this.failure}`;
    this.#setting.status.problem('database', said);
    // Spread out, so that a fleet does not come back all at once.
    this.#flushAfter(RETRY_DELAY * (1 + Math.random()));
  }

  #flushAfter(delay: number): void {
    this.#cancelTimer ??= this.#setting.clock.after(delay, () => {
      this.#cancelTimer = undefined;
      if (this.#isBehind) void this.flush();
    });
  }
}

/** Gives up waiting, and not the work. The network takes real time, whatever the daemon's clock says. */
async function within<T>(deadline: number, work: Promise<T> | undefined): Promise<T | undefined> {
  const timer = new AbortController();
  try {
    return await Promise.race([work, setTimeout(deadline, undefined, { signal: timer.signal })]);
  } finally {
    timer.abort();
  }
}
