import { readKey, type Key } from './keys.js';
import { AF_INET6, findAttribute, sizeAt } from '../native/netlink.js';

export const TCP = 6;
export const UDP = 17;

export const ESTABLISHED = 1;
export const SYN_RECV = 3;
export const LISTEN = 10;

/** Where the fields of the kernel's `inet_diag_msg` lie. */
export const AT = {
  family: 0,
  state: 1,
  retransmits: 3,
  id: 4,
  port: 4,
  local: 8,
  peer: 24,
  expires: 52,
  readQueue: 56,
  writeQueue: 60,
  inode: 68,
  attributes: 72,
};
export const TCP_INFO = 2;

const ID_SIZE = 48;
const BYTES_ACKED = 120;
const BYTES_RECEIVED = 128;

export interface Query {
  protocol: typeof TCP | typeof UDP;
  states: readonly number[];
  /** Ask for byte counts too, which `isServed` needs. */
  withTraffic?: boolean;
}

/** Visits the sockets of both families, each family's listeners first. The row is valid only during the call. */
export type TableReader = (query: Query, visit: (row: SocketRow) => void) => void;

/** A view of one socket. It is moved from one to the next, so that a row costs no allocation. */
export class SocketRow {
  #buffer: Buffer = Buffer.alloc(0);
  #start = 0;
  #end = 0;

  moveTo(buffer: Buffer, start: number, end: number): this {
    if (end - start < AT.attributes) throw new Error('netlink sent half a socket');
    this.#buffer = buffer;
    this.#start = start;
    this.#end = end;
    return this;
  }

  get family(): number {
    return this.#buffer[this.#start + AT.family]!;
  }

  get state(): number {
    return this.#buffer[this.#start + AT.state]!;
  }

  get port(): number {
    return this.#buffer.readUInt16BE(this.#start + AT.port);
  }

  get local(): Key {
    return readKey(this.#buffer, this.#start + AT.local, this.family === AF_INET6);
  }

  get peer(): Key {
    return readKey(this.#buffer, this.#start + AT.peer, this.family === AF_INET6);
  }

  /** A half-open socket's first timer is one second long, so what is left of it tells its age. */
  get isUnanswered(): boolean {
    return this.#buffer[this.#start + AT.retransmits]! > 0 || this.number('expires') < 500;
  }

  /** Data has gone both ways. True where that cannot be told. */
  get isServed(): boolean {
    const buffer = this.#buffer;
    const info = findAttribute(buffer, this.#start + AT.attributes, this.#end, TCP_INFO);
    if (sizeAt(buffer, info) < BYTES_RECEIVED + 8) return true;
    // Some kernels count the SYN as a byte.
    return buffer.readUIntLE(info + BYTES_ACKED, 6) > 1 && buffer.readUIntLE(info + BYTES_RECEIVED, 6) > 1;
  }

  number(field: 'expires' | 'readQueue' | 'writeQueue' | 'inode'): number {
    return this.#buffer.readUInt32LE(this.#start + AT[field]);
  }

  /** What names this socket to the kernel. Its cookie keeps the name from ever meaning another. */
  copyId(): Buffer {
    return Buffer.from(this.#buffer.subarray(this.#start + AT.id, this.#start + AT.id + ID_SIZE));
  }
}
