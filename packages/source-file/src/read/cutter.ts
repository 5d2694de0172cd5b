import { readSync } from 'node:fs';
import { LineSplitter } from '@merlon/core';
import { selectLines, type Selected, type Selection } from './select-lines.js';
import type { Utf16 } from './utf16.js';

export interface Order {
  /** Where to read, or the bytes themselves. */
  from: { fd: number; position: number; length: number } | Uint8Array;
  /** What they must start with, or nothing is cut. */
  expected: Uint8Array;
  /** How many of them were cut before. */
  skip: number;
  selection: Selection;
  utf16?: Utf16;
}

export interface Cut {
  bytes: Buffer;
  isIntact: boolean;
  lines?: Selected;
  holdsHalfLine: boolean;
}

/** Reads chunks of one generation of a log and cuts them into lines, in this thread or another. */
export interface Cutter {
  /** It has forgotten the half line that it held, so reading must start again from the saved place. */
  readonly isLost?: boolean;
  cut(order: Order): Cut | Promise<Cut>;
  close?(): void;
}

export class LocalCutter implements Cutter {
  readonly #splitter = new LineSplitter();
  #decoder: InstanceType<typeof TextDecoder> | undefined;

  cut({ from, expected, skip, selection, utf16 }: Order): Cut {
    const bytes = from instanceof Uint8Array ? asBuffer(from) : read(from);
    const isIntact = bytes.subarray(0, expected.length).equals(expected);
    const lines = isIntact ? this.#splitter.push(this.#asUtf8(bytes.subarray(skip), utf16)) : undefined;
    return {
      bytes,
      isIntact,
      lines: lines && selectLines(lines, selection),
      holdsHalfLine: this.#splitter.pending > 0,
    };
  }

  #asUtf8(bytes: Buffer, utf16: Utf16 | undefined): Buffer {
    return utf16 ? Buffer.from((this.#decoder ??= new TextDecoder(utf16)).decode(bytes, { stream: true })) : bytes;
  }
}

/** A buffer arrives from another thread as a plain array of bytes. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function read({ fd, position, length }: Exclude<Order['from'], Uint8Array>): Buffer {
  // Not from the shared pool, so that it can be handed to another thread.
  const buffer = Buffer.allocUnsafeSlow(length);
  return buffer.subarray(0, readSync(fd, buffer, 0, length, position));
}
