import { SECOND, type Context, type Feed } from '@merlon/core';
import type { Entry } from './entry.js';
import { journalctl } from './journalctl.js';
import { requireJournal } from './probe.js';
import type { Selection } from './selection.js';

const VERSION = 1;
const PLACE = 'place';
// Entries that waited longer than this would look like one burst if they were timed by their arrival.
const LIVE_FOR = 5 * SECOND;
const SMALL_BACKLOG = 10_000;

/** The last entry that was read or, with no cursor, the time after which entries are new. */
interface Place {
  version: typeof VERSION;
  cursor?: string;
  /** In microseconds. */
  time: number;
}

/** One run of the source: the backlog, then whatever is written. */
export class Follower {
  readonly #context: Context;
  readonly #feed: Feed;
  readonly #selection: Selection;
  readonly #readBack: number;
  #place!: Place;
  #isReady = false;

  constructor(context: Context, feed: Feed, selection: Selection, readBack: number) {
    this.#context = context;
    this.#feed = feed;
    this.#selection = selection;
    this.#readBack = readBack;
  }

  async run(): Promise<void> {
    await requireJournal();
    this.#selection.refresh?.();
    this.#save(await this.#startingPlace());
    // In a run of its own, since some versions of --follow leave out earlier boots.
    let backlog = 0;
    for await (const entries of this.#read([])) {
      this.#deliver(entries, false);
      if ((backlog += entries.length) > SMALL_BACKLOG) this.#ready();
    }
    this.#ready();
    for await (const entries of this.#read(['--follow'])) {
      const fresh = entries.findIndex(({ time }) => time / 1000 > Date.now() - LIVE_FOR);
      this.#deliver(entries.splice(0, fresh < 0 ? entries.length : fresh), false);
      this.#deliver(entries, true);
    }
  }

  async #startingPlace(): Promise<Place> {
    const saved = this.#context.state.get<Place>(PLACE);
    // The journal is stamped by the system's clock.
    const now = Date.now();
    const afresh: Place = { version: VERSION, time: Math.max(0, Math.floor(now - this.#readBack)) * 1000 };
    if (saved?.version !== VERSION) return afresh;
    if (saved.cursor !== undefined) {
      if (await this.#holds(saved.cursor)) return saved;
      this.#context.status.count('cursors lost');
      this.#context.log.warn(
        'The journal no longer holds the last entry that was read. Reading goes on from its time.',
      );
    }
    return saved.time >= 0 && saved.time <= now * 1000 ? { version: VERSION, time: saved.time } : afresh;
  }

  /** Given a cursor that it does not hold, journalctl may fail, start anywhere, or wait for ever. */
  async #holds(cursor: string): Promise<boolean> {
    const { signal } = this.#feed;
    try {
      for await (const [first] of journalctl([`--cursor=${cursor}`, '--lines=1'], this.#context.status, signal)) {
        return first!.cursor === cursor;
      }
    } catch {
      signal.throwIfAborted();
    }
    return false;
  }

  async *#read(mode: string[]): AsyncGenerator<Entry[]> {
    const { cursor, time } = this.#place;
    // Not --after-cursor: before systemd 255 it skips an entry if the cursor's own does not match.
    const from = cursor === undefined ? `--since=@${((time + 1) / 1e6).toFixed(6)}` : `--cursor=${cursor}`;
    const args = [...mode, from, ...this.#selection.matches];
    for await (const entries of journalctl(args, this.#context.status, this.#feed.signal)) {
      yield entries.filter((entry) => entry.cursor !== cursor);
    }
  }

  #deliver(entries: Entry[], live: boolean): void {
    const last = entries.at(-1);
    if (!last) return;
    this.#selection.refresh?.();
    for (const [origin, lines] of this.#selection.linesOf(entries)) {
      if (lines.length === 0) continue;
      const time = live ? this.#context.clock.now() : Math.ceil(last.time / 1000);
      this.#feed.push({ type: 'lines', origin, live, time, text: lines.join(''), count: lines.length });
    }
    this.#save({ version: VERSION, cursor: last.cursor, time: last.time });
  }

  #save(place: Place): void {
    this.#context.state.set(PLACE, (this.#place = place));
  }

  #ready(): void {
    if (!this.#isReady) this.#feed.ready();
    this.#isReady = true;
  }
}
