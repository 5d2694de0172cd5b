import type { Network } from '@merlon/core';
import { ACKNOWLEDGE, align, DUMP, REQUEST } from '../native/netlink.js';

const NESTED = 0x8000;
const CREATE = 0x400;
const FLAGS = { plain: 0, create: CREATE, dump: DUMP };

/** Builds the netfilter messages of one request. A nest holds under 64 KiB, and a request should stay under 200. */
export class Messages {
  #buffer = Buffer.alloc(512);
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
    this.#buffer.writeUInt16LE(this.#size - at, at);
    return this;
  }

  text(type: number, text: string): this {
    const at = this.#attribute(type, text.length + 1);
    this.#buffer.write(text, at, 'latin1');
    return this;
  }

  number(type: number, size: 1 | 4 | 8, value: number): this {
    const at = this.#attribute(type, size);
    const used = Math.min(size, 6);
    this.#buffer.writeUIntBE(value, at + size - used, used);
    return this;
  }

  address(type: number, { bits }: Network): this {
    const at = this.#attribute(type, typeof bits === 'number' ? 4 : 16);
    if (typeof bits === 'number') {
      this.#buffer.writeInt32BE(bits, at);
    } else {
      this.#buffer.writeBigUInt64BE(bits >> 64n, at);
      this.#buffer.writeBigUInt64BE(BigInt.asUintN(64, bits), at + 8);
    }
    return this;
  }

  /** Gives where its value starts. */
  #attribute(type: number, size: number): number {
    const at = this.#take(4 + align(size));
    this.#buffer.writeUInt16LE(4 + size, at);
    this.#buffer.writeUInt16LE(type, at + 2);
    return at + 4;
  }

  #take(size: number): number {
    const at = this.#size;
    this.#size += size;
    if (this.#size > this.#buffer.length) this.#buffer = Buffer.concat([this.#buffer], 4 * this.#size);
    return at;
  }
}

interface Head {
  type: number;
  family?: number;
  kind?: keyof typeof FLAGS;
  resource?: number;
}
