import type { BigIntStats } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { codeOf, printable, SECOND } from '@merlon/core';
import type { Found } from '../find/discover.js';
import { attempt, idOf, isAtRest, statOf, versionOf } from '../find/inspect.js';
import { LocalCutter } from '../read/cutter.js';
import { OpenFile } from '../read/open-file.js';
import { requireText } from '../read/require-text.js';
import type { Selected } from '../read/select-lines.js';
import type { Outlet } from '../read/tail.js';
import { LINGER, OpenTails } from './open-tails.js';
import { explain } from './problems.js';
import { hadTheName, type SavedLog } from './saved-logs.js';
import type { Shared } from './shared.js';
import { Survey } from './survey.js';

// A rotation leaves the name unused for a moment.
const MISSED_AFTER = 5 * SECOND;

/** One watched name, through all the files that bear it. */
export class Log {
  found: Found;
  readonly tails: OpenTails;
  readonly #shared: Shared;
  readonly #outlet: Outlet;
  readonly #closing = new AbortController();
  #saved: SavedLog;
  #away: boolean;
  #lookedAt: number;
  #surveyDue = true;
  #rotatedAt = -Infinity;
  #lastThere = -Infinity;
  #deliveries = 0;
  #again = false;
  #looking: Promise<void> | undefined;

  /** `lookedAt` is when its name was last known to be unused, by the system's clock. `Infinity` is never. */
  constructor(found: Found, shared: Shared, { away, lookedAt }: { away: boolean; lookedAt: number }) {
    this.found = found;
    this.#shared = shared;
    this.#saved = shared.saved.getOrBlank(found.path);
    this.#away = away;
    this.#lookedAt = away ? (this.#saved.caughtUpTo ?? lookedAt) : lookedAt;
    this.tails = new OpenTails(found.path, shared, () => void this.wake());
    this.#outlet = {
      turns: shared.turns,
      signal: AbortSignal.any([shared.feed.signal, this.#closing.signal]),
      newCutter: found.target.worker ? shared.workers.assign() : () => new LocalCutter(),
      selection: () => ({ only: this.found.target.only, withoutSyslog: !shared.options.syslog }),
      deliver: (lines, changed) => this.#deliver(lines, changed),
      save: () => shared.saved.set(found.path, this.#saved),
    };
  }

  get isOpen(): boolean {
    return this.tails.all.length > 0;
  }

  get isIdle(): boolean {
    return !this.#looking;
  }

  /** Reads whatever is new. `rotated` says that a rotated file may have changed. It never rejects. */
  wake({ rotated = false } = {}): Promise<void> {
    this.#surveyDue ||= rotated;
    this.#again = true;
    return (this.#looking ??= this.#keepLooking());
  }

  /** Costs one system call if nothing has happened. */
  poll(): void {
    const rotated = this.found.withRotated || this.#shared.context.clock.now() - this.#rotatedAt < LINGER;
    const seen = this.tails.current?.seen;
    const now = Date.now();
    const stats = attempt(() => statOf(this.found.path));
    const same = seen && stats && versionOf(stats) === versionOf(seen) && isAtRest(stats);
    if (!same || rotated || this.#surveyDue || this.#looking || this.tails.all.length > 1) void this.wake({ rotated });
    else this.#noteLook(now, true);
  }

  close(): void {
    this.#closing.abort();
    for (const tail of this.tails.all) this.tails.close(tail);
  }

  async #keepLooking(): Promise<void> {
    while (this.#again && !this.#outlet.signal.aborted) {
      this.#again = false;
      await this.#look().catch((error: unknown) => this.#onFailure(error));
      if (this.#again) await nextTurn();
    }
    this.#looking = undefined;
  }

  #onFailure(error: unknown): void {
    const { tails } = this;
    this.#surveyDue = true;
    // If it went between two calls, its folder's watch or the next poll will tell what came instead.
    if (this.#outlet.signal.aborted || codeOf(error) === 'ENOENT') return;
    this.#shared.problems.set(this.found.path, explain(this.found.path, error));
    this.#away = true;
    this.#lookedAt = Math.min(this.#lookedAt, Date.now());
    // The places stay, and the files are opened afresh: a stale descriptor never recovers.
    for (const tail of tails.all) {
      if (tail === tails.current || !attempt(() => tail.file.read(tail.place.offset, 1))) tails.close(tail);
    }
  }

  async #look(): Promise<void> {
    const { tails } = this;
    const { path } = this.found;
    const began = Date.now();
    // New lines come before the look at the name, unless another file has to be read first.
    if (tails.current?.place.first && tails.all.length === 1 && !this.#surveyDue) await this.#drain();
    const stats = attempt(() => statOf(path));
    this.#checkName(stats);
    await this.#drain();
    const isHeld = stats && this.#shared.holders.has(idOf(stats));
    if (this.#surveyDue || (!tails.current && !isHeld && statOf(path))) await this.#catchUp();
    this.#outlet.signal.throwIfAborted();
    this.#away = false;
    this.#noteLook(began, stats !== undefined);
  }

  #checkName(stats: BigIntStats | undefined): void {
    const { tails } = this;
    const { current } = tails;
    const id = stats && idOf(stats);
    if (id !== current?.file.id) {
      if (current) this.#noteRotation();
      // A link may be swapped back to a file that is still open.
      tails.setCurrent(tails.all.find(({ file }) => file.id === id));
      this.#surveyDue ||= tails.current !== undefined;
    } else if (current && !current.place.first && versionOf(stats!) !== versionOf(current.file.stats)) {
      // With no line read there is nothing to tell a truncation by, except for the copy that it left.
      tails.close(current);
    }
  }

  async #drain(): Promise<void> {
    const { tails } = this;
    if (!(await tails.drainEarlier(this.#outlet, this.#saved))) this.#noteRotation();
    const { current } = tails;
    if (!current) return;
    // One that was opened empty may have been filled and truncated while the earlier ones were read.
    const { file, place } = current;
    const isUnsure = !place.first && file.head.length === 0 && versionOf(file.stat()) !== versionOf(file.stats);
    if (!isUnsure && (await current.drain(this.#outlet))) return;
    tails.close(current);
    this.#noteRotation();
  }

  /** Opens the file under the name, after all that was rotated away before it. */
  async #catchUp(): Promise<void> {
    const { tails } = this;
    const { path } = this.found;
    this.#surveyDue = false;
    // A half line that it took over from a copy is found again with that copy.
    if (tails.current && !tails.current.place.first) tails.close(tails.current);
    if (!this.isOpen) this.#saved = this.#shared.saved.getOrBlank(path);
    const saved = this.#saved;
    const stats = statOf(path);
    const isHeld = stats !== undefined && this.#shared.holders.has(idOf(stats));
    if (!this.isOpen && (isHeld || (!stats && saved.places.length === 0 && this.#lookedAt === Infinity))) return;

    const survey = await this.#survey(stats && !isHeld && !tails.current ? new OpenFile(path) : undefined);
    if (survey.replaced) tails.close(survey.replaced);
    for (const tail of survey.rotated) tails.addEarlier(tail);
    if (survey.current) tails.setCurrent(survey.current);
    const file = tails.current?.file;
    tails.wasTruncated = file !== undefined && hadTheName(file, saved);
    saved.id = file?.id;
    saved.born = file && String(file.stats.birthtimeNs);
    if (file) saved.caughtUpTo ??= Number(file.stats.mtimeMs);
    if (survey.current ?? survey.rotated.length > 0) this.#outlet.save();

    const before = this.#deliveries;
    await this.#drain();
    // A file that was left for later may have been waiting for one that is now read.
    if (this.#surveyDue || (!survey.complete && this.#deliveries > before)) this.#again = this.#surveyDue = true;
    else if (survey.complete && survey.current?.holdsHalfLine === false) this.#noteCaughtUp(survey.current.file);
  }

  async #survey(incoming: OpenFile | undefined): Promise<Survey> {
    const { path, target } = this.found;
    const { holders, options } = this.#shared;
    const known = { away: this.#away, lookedAt: this.#lookedAt, timeZone: target.timeZone ?? options.timeZone };
    const log = { ...known, path, incoming, saved: this.#saved, held: this.tails.all, signal: this.#outlet.signal };
    try {
      if (incoming) {
        holders.set(incoming.id, path);
        requireText(incoming);
      }
      const survey = new Survey(log, this.#shared);
      await survey.run();
      return survey;
    } catch (error) {
      if (incoming) holders.delete(incoming.id);
      incoming?.close();
      throw error;
    }
  }

  #noteRotation(): void {
    this.#surveyDue = true;
    this.#rotatedAt = this.#shared.context.clock.now();
  }

  #noteCaughtUp({ stats }: OpenFile): void {
    this.#saved.caughtUpTo = Number(stats.mtimeMs);
    this.#outlet.save();
  }

  #noteLook(began: number, isThere: boolean): void {
    const { path, named } = this.found;
    const now = this.#shared.context.clock.now();
    this.#lookedAt = began;
    if (isThere) this.#lastThere = now;
    const missed = named && now - this.#lastThere > MISSED_AFTER;
    const message = `${path} does not exist yet. It is read once it appears; if it never will, correct "paths".`;
    this.#shared.problems.set(path, missed ? printable(message) : undefined);
  }

  #deliver({ text, count, times, skipped, leftOut }: Selected, changed: number | undefined): void {
    const { context, feed, options } = this.#shared;
    const { service, timeZone = options.timeZone } = this.found.target;
    const [live, time] = [changed === undefined, changed ?? context.clock.now()];
    const origin = this.found.path;
    if (count > 0) feed.push({ type: 'lines', origin, live, time, service, timeZone, text, count, times });
    this.#deliveries++;
    if (skipped > 0) context.status.count('lines over 64 KB skipped', skipped);
    if (leftOut) context.status.count('lines left out', leftOut);
  }
}
