import { readFileSync } from 'node:fs';
import { endianness } from 'node:os';

/** The columns of a row. */
export const START = 0;
export const MESSAGE_AT = 1;
export const END = 2;
export const PID = 3;
export const SINCE_HOUR = 4;
export const SLOT = 5;
/** 1 if the message fits the model in its slot. */
export const FITS = 6;
export const COLUMNS = 8;

export const SLOTS = 2048;
/** The longest text that a model can hold. */
export const MODEL = 256;

const DOT = 46;
const ZERO = 48;

interface Exports extends Record<'ROOM' | 'ENVELOPE' | 'ROWS' | 'MESSAGES', { value: number }> {
  memory: { buffer: ArrayBuffer };
  layOutEnvelope(clockAt: number, tailAt: number, pidAt: number): void;
  copyModel(model: number, from: number, length: number): void;
  readEnvelope(start: number, row: number, before: number): number;
  skim(start: number, end: number, before: number): number;
}

// Node's types leave it out.
declare const WebAssembly: {
  Module: new (code: Buffer) => object;
  Instance: new (module: object) => { exports: Exports };
};

let shared: Skimmer | null | undefined;

/** Compares a chunk's lines with models, several times quicker than TypeScript can. The work is in skimmer.wat. */
export class Skimmer {
  /** What was found of the lines that were last read. */
  readonly rows: Int32Array;
  readonly #code: Exports;
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #at: Record<'room' | 'envelope' | 'rows' | 'messages', number>;

  private constructor(code: Exports) {
    const { memory, ROOM, ENVELOPE, ROWS, MESSAGES } = (this.#code = code);
    this.#at = { room: ROOM.value, envelope: ENVELOPE.value, rows: ROWS.value, messages: MESSAGES.value };
    this.#bytes = Buffer.from(memory.buffer);
    this.#view = new DataView(memory.buffer);
    this.rows = new Int32Array(memory.buffer, ROWS.value);
  }

  /** One serves all logs, since each chunk is read in one go. There is none without SSE4.1, or under `ulimit -v`. */
  static get shared(): Skimmer | null {
    if (shared !== undefined) return shared;
    // WebAssembly's numbers are little-endian, and `rows` would read them the machine's way.
    if (endianness() === 'BE') return (shared = null);
    const code = readFileSync(new URL('../dist/skimmer.wasm', import.meta.url));
    try {
      return (shared = new Skimmer(new WebAssembly.Instance(new WebAssembly.Module(code)).exports));
    } catch {
      return (shared = null);
    }
  }

  /** Says whether the chunk could be loaded: not if it is too long, or has characters that are wider than a byte. */
  load(text: string): boolean {
    if (text.length > this.#at.room || /[^\0-\xff]/.test(text)) return false;
    this.#bytes.write(text, 'latin1');
    return true;
  }

  /** Makes a line's envelope the model, but for "mm:ss" at `clockAt`, its fraction up to `tailAt`, and the pid. */
  modelEnvelope(start: number, clockAt: number, tailAt: number, pidAt: number): void {
    const { envelope } = this.#at;
    this.#code.layOutEnvelope(clockAt, tailAt, pidAt);
    this.#code.copyModel(envelope, start, pidAt);
    for (let at = clockAt; at < tailAt; at++) {
      const isTens = at === clockAt || at === clockAt + 3;
      if (isDigit(this.#bytes[start + at]!)) this.#allowDigit(envelope + at, isTens ? 5 : 9);
    }
  }

  /** Makes a message, up to its newline at `end`, the model of a slot. */
  modelMessage(slot: number, at: number, end: number): void {
    this.#code.copyModel(this.#modelOf(slot), at, end + 1 - at);
  }

  /** Lets the numbers in a part of a slot's message be any others. A lone digit stays, unless a dot is beside it. */
  varyNumbers(slot: number, from: number, length: number): void {
    const bytes = this.#bytes;
    const start = this.#modelOf(slot) + from;
    for (let at = start; at < start + length; at++)
      if (isDigit(bytes[at]!) && ((at > start && isNumeric(bytes[at - 1]!)) || isNumeric(bytes[at + 1]!)))
        this.#allowDigit(at, 9);
  }

  /** Says whether a line has the envelope. If so, the first row tells of it. `before` is the last time since the hour. */
  readEnvelope(start: number, before: number): boolean {
    return this.#code.readEnvelope(start, this.#at.rows, before) === 1;
  }

  /** Gives how many rows it wrote: one for each line with the envelope, as far as the first message that is new. */
  skim(start: number, end: number, before: number): number {
    return this.#code.skim(start, end, before);
  }

  /** Whether the chunk has the same bytes in two places. `length` is 4 or more. */
  isSame(a: number, b: number, length: number): boolean {
    const view = this.#view;
    for (let at = length - 4; at > 0; at -= 4)
      if (view.getInt32(a + at, true) !== view.getInt32(b + at, true)) return false;
    return view.getInt32(a, true) === view.getInt32(b, true);
  }

  /** The chunk must have digits there. */
  numberAt(at: number, length: number): number {
    let number = 0;
    for (const end = at + length; at < end; at++) number = number * 10 + this.#bytes[at]! - ZERO;
    return number;
  }

  #modelOf(slot: number): number {
    return this.#at.messages + slot * 2 * MODEL;
  }

  #allowDigit(at: number, highest: number): void {
    this.#bytes[at] = ZERO;
    this.#bytes[at + MODEL] = highest;
  }
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

function isNumeric(byte: number): boolean {
  return byte === DOT || isDigit(byte);
}
