import type { BigIntStats } from 'node:fs';
import { utf16Of } from '@merlon/core';
import { versionOf } from '../find/inspect.js';
import { leadUp } from './container.js';
import type { Cut, Cutter } from './cutter.js';
import type { GzipContent } from './gzip-content.js';
import type { OpenFile } from './open-file.js';
import { advance, MARK_LENGTH, NEWLINE, type Place } from './place.js';
import type { Selected, Selection } from './select-lines.js';
import { CHUNK, type Turns } from './turns.js';
import { lineEnds, TELLING, type Utf16 } from './utf16.js';

export interface Outlet {
  turns: Turns;
  signal: AbortSignal;
  newCutter(): Cutter;
  selection(): Selection;
  /** `changed` is when the file was last written to, and is given for backlog only. */
  deliver(lines: Selected, changed: number | undefined): void;
  save(): void;
}

/** Reads one file onwards from a place, and keeps the place just behind the last whole line. */
export class Tail {
  readonly file: OpenFile;
  readonly gzip: GzipContent | undefined;
  readonly place: Place;
  /** The file as it was when it was last read to its end. */
  seen: BigIntStats | undefined;
  holdsHalfLine = false;
  readonly #backlogEnd: number;
  #position: number;
  #cutter: Cutter | undefined;
  #utf16: Utf16 | undefined;
  // Read again with each chunk, in the same call. If they differ the file was truncated, however long it is by now.
  #anchor: { position: number; bytes: Buffer };
  #onFirstLine: (() => void) | undefined;

  constructor(file: OpenFile, place: Place, { backlog, gzip }: { backlog: boolean; gzip?: GzipContent }) {
    this.file = file;
    this.gzip = gzip;
    this.place = place;
    this.#position = place.offset;
    this.#backlogEnd = !backlog ? 0 : gzip ? Infinity : file.size;
    const position = Math.max(0, place.offset - MARK_LENGTH);
    if (gzip) this.#anchor = { position: place.offset, bytes: Buffer.alloc(0) };
    else if (place.first) this.#anchor = { position, bytes: file.read(position, place.offset - position) };
    else this.#anchor = { position: file.start, bytes: file.head };
  }

  /** Passes on the half line at the end of this copy to the generation that has the rest of it. Close it after. */
  handOver(next: Tail, onJoined: () => void): void {
    next.#cutter?.close?.();
    [next.#cutter, this.#cutter] = [this.#cutter, undefined];
    next.holdsHalfLine = true;
    next.#utf16 = this.#utf16;
    // Until the line is delivered this place stays before it, so that a restart finds the half again.
    next.#onFirstLine = () => {
      this.#onFirstLine?.();
      if (!this.place.first) {
        advance(this.place, this.#anchor.bytes, this.#anchor.position);
        this.place.piece = versionOf(this.file.stats);
      }
      this.place.offset = this.#position;
      onJoined();
    };
  }

  /** Reads what is there now. Gives false if the file no longer holds what was read from it. */
  async drain(outlet: Outlet): Promise<boolean> {
    if (this.#cutter?.isLost) return false;
    const stats = this.file.stat();
    const size = this.gzip ? Infinity : Number(stats.size);
    do {
      const backlog = this.#position < this.#backlogEnd;
      const end = Math.min(size, this.#position + CHUNK, backlog ? this.#backlogEnd : Infinity);
      await outlet.turns.take(Math.max(0, end - this.#position));
      const { position } = this.#anchor;
      const cut = await this.#cutTo(end, outlet);
      outlet.signal.throwIfAborted();
      if (!cut.isIntact) return false;
      if (position + cut.bytes.length <= this.#position) break;
      this.#take(cut, position, outlet, backlog ? Math.ceil(Number(stats.mtimeNs) / 1e6) : undefined);
    } while (this.#position < size);
    this.seen = stats;
    return true;
  }

  close(): void {
    this.#cutter?.close?.();
    this.gzip?.close();
    this.file.close();
  }

  async #cutTo(end: number, outlet: Outlet): Promise<Cut> {
    const { position, bytes: expected } = this.#anchor;
    const length = Math.max(end - position, expected.length);
    outlet.signal.throwIfAborted();
    const cutter = this.#cutter ?? (await this.#startCutter(outlet));
    // The file may have been empty when it was opened.
    if (!this.gzip && this.#position < TELLING) this.#utf16 ??= utf16Of(this.file.read(0, TELLING));
    const from = this.gzip ? await this.gzip.read(position, length) : { fd: this.file.descriptor, position, length };
    return cutter.cut({
      from,
      expected,
      skip: this.#position - position,
      selection: outlet.selection(),
      utf16: this.#utf16,
    });
  }

  async #startCutter(outlet: Outlet): Promise<Cutter> {
    const cutter = (this.#cutter = outlet.newCutter());
    this.#utf16 = this.gzip ? utf16Of(await this.gzip.read(0, TELLING)) : this.file.utf16;
    if (this.#utf16) return cutter;
    const from = await leadUp(this.gzip ?? this.file, this.gzip ? 0 : this.file.start, this.#position);
    if (from) await cutter.cut({ from, expected: Buffer.alloc(0), skip: 0, selection: {} });
    return cutter;
  }

  #take({ bytes, lines, holdsHalfLine }: Cut, position: number, outlet: Outlet, changed: number | undefined): void {
    this.holdsHalfLine = holdsHalfLine;
    if (lines) {
      outlet.deliver(lines, changed);
      const end = this.#utf16 ? lineEnds(bytes, position, this.#utf16).at(-1) : bytes.lastIndexOf(NEWLINE) + 1;
      advance(this.place, bytes.subarray(0, end), position);
      this.#onFirstLine?.();
      this.#onFirstLine = undefined;
      outlet.save();
    }
    this.#position = position + bytes.length;
    // A copy, or each idle file would keep a whole chunk alive.
    const kept = Buffer.alloc(Math.min(MARK_LENGTH, bytes.length), bytes.subarray(-MARK_LENGTH));
    this.#anchor = { position: this.#position - kept.length, bytes: kept };
  }
}
