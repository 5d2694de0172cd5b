import { closeSync, constants, fstatSync, openSync, readFileSync, readSync, type BigIntStats } from 'node:fs';
import { utf16Of } from '@merlon/core';
import { attempt, idOf, statOf } from '../find/inspect.js';
import { TELLING, type Utf16 } from './utf16.js';

const HEAD = 1024;
const BLOCK = 64 * 1024;
const ZEROS = Buffer.alloc(BLOCK);
// The rest of the daemon must still be able to run the firewall's programs.
const SPARE_DESCRIPTORS = 256;

let openNow = 0;
let mostOpen: number | undefined;

/** A file that is no text log. The message is the cause and the fix. */
export class NotALog extends Error {}

/** A regular file, held open so that it stays the same one whatever happens to its name. */
export class OpenFile {
  readonly path: string;
  readonly id: string;
  /** As they were when it was opened, like `size`, `start` and `head`. */
  readonly stats: BigIntStats;
  readonly size: number;
  /** Where its content starts, behind the hole that a writer without O_APPEND leaves after a truncation. */
  readonly start: number;
  readonly head: Buffer;
  readonly utf16: Utf16 | undefined;
  #fd: number | undefined;

  constructor(path: string) {
    // Opening a FIFO or a device has effects of its own, so the type is checked before, too.
    requireRegular(statOf(path));
    if (openNow >= (mostOpen ??= descriptorBudget())) {
      throw Object.assign(new Error(`${openNow} log files are open`), { code: 'EMFILE' });
    }
    this.path = path;
    this.#fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    openNow++;
    try {
      this.stats = this.stat();
      requireRegular(this.stats);
      this.id = idOf(this.stats);
      this.size = Number(this.stats.size);
      const start = this.#endOfHole();
      this.utf16 = utf16Of(this.read(start - (start % 2), TELLING));
      this.start = this.utf16 ? start - (start % 2) : start;
      this.head = this.read(this.start, Math.min(HEAD, this.size - this.start));
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get descriptor(): number {
    if (this.#fd === undefined) throw new Error('The file is closed');
    return this.#fd;
  }

  stat(): BigIntStats {
    return fstatSync(this.descriptor, { bigint: true });
  }

  /** Gives fewer bytes at the end of the file. */
  read(position: number, length: number): Buffer {
    const buffer = Buffer.allocUnsafe(Math.max(0, length));
    return buffer.subarray(0, readSync(this.descriptor, buffer, 0, buffer.length, position));
  }

  close(): void {
    const fd = this.#fd;
    if (fd === undefined) return;
    this.#fd = undefined;
    openNow--;
    attempt(() => closeSync(fd));
  }

  #endOfHole(): number {
    if (this.read(0, 1)[0] !== 0) return 0;
    // A hole may span gigabytes. Doubling steps find its end, and rarely pass over text to a later hole.
    let [low, high] = [0, 0];
    while (high < this.size && this.#isBlank(high)) [low, high] = [high, Math.min(this.size, high * 2 + BLOCK)];
    while (high - low > BLOCK) {
      const middle = Math.floor((low + high) / 2);
      if (this.#isBlank(middle)) low = middle;
      else high = middle;
    }
    const index = this.read(low, 2 * BLOCK).findIndex((byte) => byte !== 0);
    return index < 0 ? this.size : Math.min(this.size, low + index);
  }

  #isBlank(position: number): boolean {
    const bytes = this.read(position, BLOCK);
    return bytes.equals(ZEROS.subarray(0, bytes.length));
  }
}

function requireRegular(stats: BigIntStats | undefined): void {
  if (!stats || stats.isFile()) return;
  if (stats.isDirectory()) throw new NotALog('it is a directory. Name the files in it, with a glob such as *.log.');
  const kind = stats.isFIFO() ? 'a FIFO' : stats.isSocket() ? 'a socket' : 'a device';
  throw new NotALog(`it is ${kind}. Have the service write to a regular file.`);
}

function descriptorBudget(): number {
  const limit = attempt(() => /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1]);
  return Math.min(8192, Math.max(64, Number(limit ?? Infinity) - SPARE_DESCRIPTORS));
}
