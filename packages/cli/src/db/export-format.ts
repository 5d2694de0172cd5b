import { safeJson, type ArchiveRow } from '@merlon/core';

const FORMAT = 'merlon-export';
const VERSION = 1;
const CHUNK = 64 * 1024;
const LONGEST_LINE = 16 * 1024 * 1024;
const NEWLINE = 10;

/** How many rows of each table went by. */
export type Counts = Map<string, number>;

/** JSON Lines: a header, `[table, row]` for each row, and a last line that shows the file to be whole. */
export async function* encode(rows: AsyncIterable<ArchiveRow>, counts: Counts): AsyncGenerator<string> {
  let chunk = `${JSON.stringify({ format: FORMAT, version: VERSION, time: new Date().toISOString() })}\n`;
  let total = 0;
  for await (const row of rows) {
    counts.set(row[0], (counts.get(row[0]) ?? 0) + 1);
    total++;
    chunk += `${safeJson(row)}\n`;
    if (chunk.length < CHUNK) continue;
    yield chunk;
    chunk = '';
  }
  yield `${chunk}${JSON.stringify({ rows: total })}\n`;
}

/** Reads an export. It throws rather than end if the file is not whole, so that none of it is stored. */
export class Decoder {
  readonly counts: Counts = new Map();
  readonly #lines: AsyncGenerator<string>;
  /** The number of the line that is being dealt with, if one is. */
  line: number | undefined;

  constructor(input: AsyncIterable<Buffer>) {
    this.#lines = linesOf(input);
  }

  async readHeader(): Promise<void> {
    const { format, version } = (parsed((await this.#lines.next()).value as string | undefined) ?? {}) as {
      format?: unknown;
      version?: unknown;
    };
    if (format !== FORMAT || !Number.isInteger(version))
      throw new Error('it was not made by "merlon db export". If it is compressed, unpack it first');
    if (version !== VERSION)
      throw new Error(`it has version ${version as number}, and this Merlon reads version ${VERSION}. Upgrade Merlon`);
  }

  async *rows(): AsyncGenerator<ArchiveRow> {
    let total = 0;
    let isWhole = false;
    for await (const text of this.#lines) {
      this.line = total + (isWhole ? 3 : 2);
      const value = parsed(text);
      if (isWhole) throw new Error('there is more after the last line of the export');
      if (isRow(value)) {
        yield value;
        this.counts.set(value[0], (this.counts.get(value[0]) ?? 0) + 1);
        total++;
      } else {
        const stated = (value as { rows?: unknown } | null | undefined)?.rows;
        if (typeof stated !== 'number') throw new Error('it is not a row. The file is damaged or cut short');
        if (stated !== total) throw new Error(`the export had ${stated} rows, and the file has ${total}`);
        isWhole = true;
      }
      this.line = undefined;
    }
    if (!isWhole) throw new Error('it is cut short. Export it again');
  }
}

async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let begun: Buffer[] = [];
  let length = 0;
  for await (const chunk of input) {
    for (let start = 0; start < chunk.length;) {
      const found = chunk.indexOf(NEWLINE, start);
      const end = found < 0 ? chunk.length : found;
      if ((length += end - start) > LONGEST_LINE) throw new Error('it has a line of over 16 MB');
      begun.push(chunk.subarray(start, end));
      start = end + 1;
      if (found < 0) break;
      yield Buffer.concat(begun).toString();
      [begun, length] = [[], 0];
    }
  }
  if (length > 0) yield Buffer.concat(begun).toString();
}

function isRow(value: unknown): value is ArchiveRow {
  return Array.isArray(value) && value.length === 2 && typeof value[0] === 'string' && value[1] instanceof Object;
}

function parsed(text = ''): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
