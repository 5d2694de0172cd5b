import { isAscii, isUtf8 } from 'node:buffer';
import { ContainerLog } from './container-log.js';

export const LONGEST_LINE = 64 * 1024;

const NEWLINE = 10;
const RETURN = 13;
const NOTHING = Buffer.alloc(0);
// A crash leaves a run of NULs. What stands before it on its line was torn.
const CRASH_NULS = 8;

export interface SplitLines {
  text: string;
  count: number;
  /** How many were too long. Each leaves an empty line, so that the others keep their numbers. */
  skipped: number;
  /** For a container's log, the time of each line. */
  times?: (number | undefined)[];
}

/** Turns a stream of bytes into whole, clean lines: LF endings, no byte-order mark, no NULs from a crash, no Docker or CRI wrapping. */
export class LineSplitter {
  /** Bytes taken in since the last whole line. A reader's saved place is this far behind what it has read. */
  pending = 0;
  #held: Buffer = NOTHING;
  #tooLong = false;
  readonly #container = new ContainerLog(LONGEST_LINE);

  /** Gives the lines that this chunk completes. The chunk may be reused afterwards. */
  push(chunk: Buffer): SplitLines | undefined {
    const end = chunk.lastIndexOf(NEWLINE) + 1;
    const lines = end > 0 ? this.#complete(chunk.subarray(0, end)) : undefined;
    this.#hold(chunk.subarray(end));
    return lines;
  }

  /** Gives a last line that has no newline. */
  end(): SplitLines | undefined {
    return this.#tooLong || this.#held.some((byte) => byte !== 0) ? this.push(Buffer.from('\n')) : undefined;
  }

  #hold(bytes: Buffer): void {
    this.pending += bytes.length;
    if (this.#tooLong || bytes.length === 0) return;
    const held = Buffer.concat([this.#held, bytes]);
    const crash = held.lastIndexOf(Buffer.alloc(CRASH_NULS));
    this.#held = crash < 0 ? held : held.subarray(crash);
    this.#tooLong = this.#held.length > LONGEST_LINE + CRASH_NULS;
    if (this.#tooLong) this.#held = NOTHING;
  }

  #complete(chunk: Buffer): SplitLines {
    const rest = this.#tooLong ? chunk.subarray(chunk.indexOf(NEWLINE)) : chunk;
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, rest]) : rest;
    const raw = withoutLongLines(clean(decode(bytes), bytes));
    const lines = this.#container.unwrap(raw) ?? raw;
    if (this.#tooLong) lines.skipped++;
    this.#held = NOTHING;
    this.#tooLong = false;
    this.pending = this.#container.pending;
    return lines;
  }
}

function decode(bytes: Buffer): string {
  if (isAscii(bytes)) return bytes.toString('latin1');
  // Line by line, since one client's stray byte must not change how the lines around it read.
  const text = isUtf8(bytes) ? bytes.toString('utf8') : bytes.toString('latin1').split('\n').map(decodeLine).join('\n');
  return text.replace(/(?<![^\n])\uFEFF/g, '');
}

function decodeLine(latin1: string): string {
  const bytes = Buffer.from(latin1, 'latin1');
  return isUtf8(bytes) ? bytes.toString('utf8') : latin1;
}

function clean(text: string, bytes: Buffer): string {
  const unix = bytes.includes(RETURN) ? text.replaceAll('\r\n', '\n') : text;
  return bytes.includes(0) ? unix.split('\n').map(withoutCrash).join('\n') : unix;
}

function withoutCrash(line: string): string {
  let start = Math.max(0, line.lastIndexOf('\0'.repeat(CRASH_NULS)));
  while (line[start] === '\0') start++;
  return line.slice(start);
}

function withoutLongLines(text: string): SplitLines {
  let count = 0;
  let skipped = 0;
  let kept = '';
  let keptTo = 0;
  for (let start = 0, end; (end = text.indexOf('\n', start)) >= 0; start = end + 1) {
    count++;
    // A character takes at most three bytes, so most lines need no measuring.
    if ((end - start) * 3 <= LONGEST_LINE || Buffer.byteLength(text.slice(start, end)) <= LONGEST_LINE) continue;
    skipped++;
    kept += text.slice(keptTo, start);
    keptTo = end;
  }
  return { text: skipped > 0 ? kept + text.slice(keptTo) : text, count, skipped };
}
