import { StampReader } from '@merlon/core';
import { stampedPart } from './container.js';
import type { OpenFile } from './open-file.js';
import { lineEnds, type Utf16 } from './utf16.js';

const MOST_READ_BACK = 32 * 1024 * 1024;

// Longer than the longest line, so that a look anywhere finds the start of one.
const WINDOW = 72 * 1024;
const NEAR_ENOUGH = 4 * 1024;
const LINES_TRIED = 200;

/** Searches the end of a file by the time stamps of its lines. */
export class StampSearch {
  readonly #file: OpenFile;
  readonly #reading: { reference: number; timeZone?: string };
  readonly #floor: number;

  constructor(file: OpenFile, now: number, timeZone: string | undefined) {
    this.#file = file;
    this.#reading = { reference: Math.min(now, Number(file.stats.mtimeMs)), timeZone };
    this.#floor = Math.max(file.start, file.size - MOST_READ_BACK);
  }

  /** Where the first line from `time` on starts, within the byte cap. */
  firstSince(time: number): number {
    let [low, high] = [this.#floor, this.#file.size];
    while (high - low > NEAR_ENOUGH) {
      const middle = Math.floor((low + high) / 2);
      if ((this.#stampAfter(middle) ?? -Infinity) >= time) high = middle;
      else low = middle;
    }
    for (const from of [low, high]) {
      for (const line of this.#stamps(from)) if (line.time >= time) return line.start;
    }
    return this.end();
  }

  /** The time from its first stamp to its last, if it has any. */
  span(): number | undefined {
    const first = this.#stampAfter(this.#file.start);
    const last = [...this.#stamps(Math.max(this.#file.start, this.#file.size - NEAR_ENOUGH))].at(-1)?.time;
    return first === undefined ? undefined : (last ?? first) - first;
  }

  /** Where the first line within the byte cap starts. */
  earliest(): number {
    for (const { start } of this.#lines(this.#floor)) return start;
    return this.end();
  }

  /** Where the next line starts, which may be half written already. */
  end(): number {
    const from = Math.max(this.#file.start, this.#file.size - WINDOW);
    const bytes = this.#file.read(from, this.#file.size - from);
    const { utf16 } = this.#file;
    if (utf16) return from + (lineEnds(bytes, from, utf16).at(-1) ?? from % 2);
    // With no line break in reach the line is too long, and reading from here on skips it.
    return from + Math.max(bytes.lastIndexOf('\n'), bytes.lastIndexOf(0)) + 1;
  }

  #stampAfter(position: number): number | undefined {
    for (const { time } of this.#stamps(position)) return time;
    return undefined;
  }

  *#stamps(position: number): Generator<{ start: number; time: number }> {
    const reader = new StampReader(this.#reading);
    let misses = 0;
    for (const { start, text } of this.#lines(position)) {
      const time = reader.find(text);
      if (time !== undefined) yield { start, time };
      else if (++misses > LINES_TRIED) return;
    }
  }

  /** The stamped parts of the lines that start at `position` or soon after. */
  *#lines(position: number): Generator<{ start: number; text: string }> {
    if (this.#file.utf16) return yield* this.#wideLines(position, this.#file.utf16);
    const from = Math.max(this.#file.start, position - 1);
    const bytes = this.#file.read(from, Math.min(WINDOW, this.#file.size - from));
    for (let at = 0; at < bytes.length;) {
      const end = bytes.indexOf('\n', at) + 1 || bytes.length;
      const start = at + bytes.subarray(at, end).lastIndexOf(0) + 1;
      if (start < end && (start > 0 || position === this.#file.start)) {
        yield { start: from + start, text: stampedPart(bytes.subarray(start, end)) };
      }
      at = end;
    }
  }

  *#wideLines(position: number, utf16: Utf16): Generator<{ start: number; text: string }, void> {
    const from = Math.max(this.#file.start, position - 2);
    const bytes = this.#file.read(from, Math.min(WINDOW, this.#file.size - from));
    const starts = [...(position === this.#file.start ? [0] : []), ...lineEnds(bytes, from, utf16)];
    const decoder = new TextDecoder(utf16);
    for (const [index, start] of starts.entries())
      if (start < bytes.length)
        yield { start: from + start, text: decoder.decode(bytes.subarray(start, starts[index + 1])) };
  }
}
