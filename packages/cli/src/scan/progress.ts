import { statSync } from 'node:fs';
import { counted } from '../output/format.js';
import { printError } from '../output/print.js';

const QUIET_AT_FIRST = 500;
const INTERVAL = 200;
const CLEAR_LINE = '\r\x1b[K';

/** One line on the terminal that says how far a long scan has come. Anywhere else it is silent. */
export class Progress {
  readonly #total: number;
  #done = 0;
  #due: number;
  #shown = false;

  constructor(paths: readonly string[], wanted: boolean) {
    this.#total = paths.reduce((sum, path) => sum + sizeOf(path), 0);
    this.#due = wanted && process.stderr.isTTY ? performance.now() + QUIET_AT_FIRST : Infinity;
  }

  advance(bytes: number): void {
    this.#done += bytes;
  }

  show(lines: number): void {
    // The first use of `performance` loads several of Node's modules.
    if (this.#due === Infinity || performance.now() < this.#due) return;
    this.#due = performance.now() + INTERVAL;
    this.#shown = true;
    const share = this.#total > 0 ? ` ${Math.min(100, Math.floor((100 * this.#done) / this.#total))}%,` : '';
    process.stderr.write(`${CLEAR_LINE}Scanning:${share} ${counted(lines, 'line')}`);
  }

  say(message: string): void {
    this.clear();
    printError(message);
  }

  clear(): void {
    if (this.#shown) process.stderr.write(CLEAR_LINE);
    this.#shown = false;
  }
}

function sizeOf(path: string): number {
  try {
    return statSync(path).size;
  } catch {
    // The scan itself says what is wrong with it.
    return 0;
  }
}
