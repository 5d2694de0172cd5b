import { Network } from '@merlon/core';
import { align, findAttribute, sizeAt } from '../native/netlink.js';

/** A view of netlink attributes, valid only until the next read. A path is a list of nested types. */
export class Attributes {
  readonly #buffer: Buffer;
  readonly #start: number;
  readonly #end: number;

  constructor(buffer: Buffer, start: number, end: number) {
    this.#buffer = buffer;
    this.#start = start;
    this.#end = end;
  }

  /** Netfilter's numbers are big-endian, and of 1, 4 or 8 bytes. */
  number(...path: number[]): number | undefined {
    const [buffer, at] = [this.#buffer, this.#find(path)];
    const size = sizeAt(buffer, at);
    if (size === 8) return buffer.readUInt32BE(at) * 2 ** 32 + buffer.readUInt32BE(at + 4);
    return size === 1 || size === 4 ? buffer.readUIntBE(at, size) : undefined;
  }

  text(...path: number[]): string {
    const at = this.#find(path);
    return at < 0 ? '' : this.#buffer.toString('latin1', at, at + sizeAt(this.#buffer, at) - 1);
  }

  address(...path: number[]): Network | undefined {
    const [buffer, at] = [this.#buffer, this.#find(path)];
    const size = sizeAt(buffer, at);
    if (size === 4) return Network.fromBits(buffer.readInt32BE(at));
    if (size !== 16) return undefined;
    return Network.fromBits((buffer.readBigUInt64BE(at) << 64n) | buffer.readBigUInt64BE(at + 8));
  }

  /** Visits the items of the list that has this type. */
  each(type: number, visit: (item: Attributes) => void): void {
    const [buffer, list] = [this.#buffer, this.#find([type])];
    for (let at = list, end = list + sizeAt(buffer, list); at + 4 <= end;) {
      const length = buffer.readUInt16LE(at);
      if (length < 4 || at + length > end) throw new Error('netlink sent a broken list');
      visit(new Attributes(buffer, at + 4, at + length));
      at += align(length);
    }
  }

  #find(path: number[]): number {
    return findAttribute(this.#buffer, this.#start, this.#end, ...path);
  }
}
