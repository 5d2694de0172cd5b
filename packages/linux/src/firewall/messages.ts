import type { Network } from '@merlon/core';
import { ACKNOWLEDGE, align, DUMP, REQUEST } from '../native/netlink.js';

const NESTED = 0x8000;
const CREATE = 0x400;
const LIMITS = { 1: 2 ** 8, 4: 2 ** 32, 8: 2 ** 48 };
const FLAGS = { plain: 0, create: CREATE, dump: DUMP };

/** Builds the netfilter messages of one request. A nest holds under 64 KiB, and a request should stay under 200. */
export class Messages {
  #buffer = Buffer.alloc(512);
  // For what is written for each entry: the buffer's own methods are slow until V8 has optimised them.
  #view = viewOf(this.#buffer);
  #size = 0;
  #last = 0;
  isDump = false;

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#size);
  }

  /** `type` is the subsystem times 256, plus the command. */
  message({ type, family = 0, kind = 'plain', resource = 0 }: Head, fill?: (messages: this) => void): this {
    const at = (this.#last = this.#take(20));
    this.#buffer.writeUInt16LE(type, at + 4);
    this.#buffer.writeUInt16LE(REQUEST | FLAGS[kind], at + 6);
    this.#buffer[at + 16] = family;
    this.#buffer.writeUInt16BE(resource, at + 18);
    fill?.(this);
    this.#buffer.writeUInt32LE(this.#size - at, at);
    this.isDump = kind === 'dump';
    return this;
  }

  /** Has the kernel answer the last message even if all went well. Each request that is no dump needs this once. */
  acknowledged(): this {
    this.#buffer[this.#last + 6]! |= ACKNOWLEDGE;
    return this;
  }

  nest(type: number, fill: () => void): this {
    const at = this.#attribute(type | NESTED, 0) - 4;
    fill();
    this.#setLength(at, this.#size - at);
    return this;
  }

  text(type: number, text: string): this {
    const at = this.#attribute(type, text.length + 1);
    this.#buffer.write(text, at, 'latin1');
    return this;
  }

  number(type: number, size: 1 | 4 | 8, value: number): this {
    if (!(value >= 0 && value < LIMITS[size])) throw new RangeError(`${value} does not fit a netlink field`);
    const at = this.#attribute(type, size);
    if (size === 8) this.#view.setUint32(at, value / 2 ** 32);
    if (size === 1) this.#view.setUint8(at, value);
    else this.#view.setUint32(at + size - 4, value);
    return this;
  }

  address(type: number, { bits }: Network): this {
    const at = this.#attribute(type, typeof bits === 'number' ? 4 : 16);
    if (typeof bits === 'number') {
      this.#view.setInt32(at, bits);
    } else {
      this.#view.setBigUint64(at, bits >> 64n);
      this.#view.setBigUint64(at + 8, bits);
    }
    return this;
  }

  /** Gives where its value starts. */
  #attribute(type: number, size: number): number {
    const at = this.#take(4 + align(size));
    this.#setLength(at, 4 + size);
    this.#view.setUint16(at + 2, type, true);
    return at + 4;
  }

  #setLength(at: number, length: number): void {
    if (length > 0xffff) throw new RangeError(`${length} bytes do not fit a netlink attribute`);
    this.#view.setUint16(at, length, true);
  }

  #take(size: number): number {
    const at = this.#size;
    this.#size += size;
    if (this.#size > this.#buffer.length) {
      this.#buffer = Buffer.concat([this.#buffer], 4 * this.#size);
      this.#view = viewOf(this.#buffer);
    }
    return at;
  }
}

function viewOf({ buffer, byteOffset, length }: Buffer): DataView {
  return new DataView(buffer, byteOffset, length);
}

interface Head {
  type: number;
  family?: number;
  kind?: keyof typeof FLAGS;
  resource?: number;
}
