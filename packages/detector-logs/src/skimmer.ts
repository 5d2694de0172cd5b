// Compares a chunk's lines with models. The work is in skimmer.wat.
// One memory serves all logs, since each chunk is read in one go.
import { readFileSync } from 'node:fs';
import { endianness } from 'node:os';

/** The columns of a row. */
export const START = 0;
export const MESSAGE_AT = 1;
export const END = 2;
export const PID = 3;
export const TIME_OF_DAY = 4;
export const SLOT = 5;
/** 1 if the message fits the model in its slot. */
export const FITS = 6;
/** Where the chunk has the message's address, or an earlier one that is the same. 0 if the model has none that varies. */
export const ADDRESS_AT = 7;
export const ADDRESS_LENGTH = 8;
/** -1 if the model has none that varies. */
export const PORT = 9;
export const COLUMNS = 10;

/** The parts of a message that the skimmer can find. */
export const ADDRESS_FIELD = 0;
export const PORT_FIELD = 2;

export const SLOTS = 2048;
/** The longest text that a model can hold. */
export const MODEL = 256;

const DOT = 46;
const ZERO = 48;

interface Code extends Record<'ROOM' | 'ENVELOPE' | 'ROWS' | 'FIELDS' | 'MESSAGES', { value: number }> {
  memory: { buffer: ArrayBuffer };
  layOutEnvelope(clockAt: number, tailAt: number, pidAt: number): void;
  copyModel(model: number, from: number, length: number): void;
  readEnvelope(start: number, row: number, before: number): number;
  skim(start: number, end: number, before: number): number;
}

// Node's types leave it out.
declare const WebAssembly: {
  Module: new (binary: Buffer) => object;
  Instance: new (module: object) => { exports: Code };
};

const code = instantiate();
const memory = code?.memory.buffer ?? new ArrayBuffer(0);
const bytes = Buffer.from(memory);
const [ROOM = 0, ENVELOPE = 0, ROWS = 0, FIELDS = 0, MESSAGES = 0] = (
  ['ROOM', 'ENVELOPE', 'ROWS', 'FIELDS', 'MESSAGES'] as const
).map((name) => code?.[name].value);

const fields = new Int32Array(memory, FIELDS);

/** Not on a processor that lacks SSE4.1, or under `ulimit -v`. */
export const canSkim = code !== undefined;

/** What was found of the lines that were last read. */
export const rows = new Int32Array(memory, ROWS);

/** All else here needs a loaded chunk. One that is long, or has a character wider than a byte, is refused. */
export function loadChunk(text: string): boolean {
  if (!canSkim || text.length > ROOM || !text.endsWith('\n') || /[^\0-\xff]/.test(text)) return false;
  bytes.write(text, 'latin1');
  return true;
}

/** Makes a line's envelope the model, but for the pid and all after the hour of the "hh:mm:ss.f" at `clockAt`. */
export function modelEnvelope(start: number, clockAt: number, tailAt: number, pidAt: number): void {
  code!.layOutEnvelope(clockAt, tailAt, pidAt);
  code!.copyModel(ENVELOPE, start, pidAt);
  for (let at = clockAt + 3; at < tailAt; at++)
    if (isDigit(bytes[start + at]!)) allowDigit(ENVELOPE + at, at === clockAt + 3 || at === clockAt + 6 ? 5 : 9);
}

export function letHourVary(clockAt: number): void {
  allowDigit(ENVELOPE + clockAt, 2);
  allowDigit(ENVELOPE + clockAt + 1, 9);
}

/** Makes a message, up to its newline at `end`, the model of a slot. */
export function modelMessage(slot: number, at: number, end: number): void {
  code!.copyModel(modelOf(slot), at, end + 1 - at);
  fields[slot] = 0;
}

/** Lets the numbers in a part of a slot's message be any others. A lone digit stays, unless a dot is beside it. */
export function varyNumbers(slot: number, from: number, length: number): void {
  const start = modelOf(slot) + from;
  for (let at = start; at < start + length; at++)
    if (isDigit(bytes[at]!) && ((at > start && isNumeric(bytes[at - 1]!)) || isNumeric(bytes[at + 1]!)))
      allowDigit(at, 9);
}

/** Lets the IPv4 address or the port in a slot's message be any other, and has it found in each line that fits. */
export function varyField(slot: number, field: number, from: number, length: number): void {
  varyNumbers(slot, from, length);
  bytes[FIELDS + 4 * slot + field] = from;
  bytes[FIELDS + 4 * slot + field + 1] = length;
}

/** Says whether a line has the envelope. If so, the first row tells of it. `before` is the last time of day. */
export function readEnvelope(start: number, before: number): boolean {
  return code!.readEnvelope(start, ROWS, before) === 1;
}

/** Gives how many rows it wrote: one for each line with the envelope, as far as the first message that is new. */
export function skim(start: number, end: number, before: number): number {
  return code!.skim(start, end, before);
}

function instantiate(): Code | undefined {
  // WebAssembly's numbers are little-endian, and `rows` would read them the machine's way.
  if (endianness() === 'BE') return undefined;
  const binary = readFileSync(new URL('../dist/skimmer.wasm', import.meta.url));
  try {
    return new WebAssembly.Instance(new WebAssembly.Module(binary)).exports;
  } catch {
    return undefined;
  }
}

function modelOf(slot: number): number {
  return MESSAGES + slot * 2 * MODEL;
}

function allowDigit(at: number, highest: number): void {
  bytes[at] = ZERO;
  bytes[at + MODEL] = highest;
}

function isDigit(byte: number): boolean {
  return byte >= ZERO && byte <= ZERO + 9;
}

function isNumeric(byte: number): boolean {
  return byte === DOT || isDigit(byte);
}
