import { call, SOCK_CLOEXEC, SOCK_DGRAM, SystemError } from './libc.js';

export const AF_INET = 2;
export const AF_INET6 = 10;
export const DUMP = 0x300;
export const ACKNOWLEDGE = 4;
export const REQUEST = 1;
export const NETLINK_NETFILTER = 12;

const AF_NETLINK = 16;
const ERROR = 2;
const DONE = 3;
const HEADER_SIZE = 16;

// The kernel fills at most 32 KiB a read. Fields are little-endian on every processor that koffi is built for.
const inbox = Buffer.alloc(64 * 1024);

/** Gets a message's payload, which is overwritten by the next read. */
export type Visit = (buffer: Buffer, start: number, end: number) => void;

export type Request = (type: number, flags: number, payload: Buffer, visit?: Visit) => void;

/** Opens a netlink socket for as long as `work` runs. Each request must ask for a `DUMP` or to `ACKNOWLEDGE`. */
export function withNetlink<T>(protocol: number, work: (request: Request) => T): T {
  const socket = openNetlink(protocol);
  try {
    return work((type, flags, payload, visit) => {
      const message = Buffer.concat([Buffer.alloc(HEADER_SIZE), payload]);
      message.writeUInt32LE(message.length, 0);
      message.writeUInt16LE(type, 4);
      message.writeUInt16LE(REQUEST | flags, 6);
      call('send', socket, message, message.length, 0);
      while (!readMessages(inbox, call('recv', socket, inbox, inbox.length, 0), visit));
    });
  } finally {
    call('close', socket);
  }
}

export function openNetlink(protocol: number): number {
  return call('socket', AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, protocol);
}

/** Visits the messages of one read, and says whether they end the answer. It throws the error that one reports. */
export function readMessages(buffer: Buffer, size: number, visit?: Visit): boolean {
  for (let at = 0; at < size;) {
    const length = at + HEADER_SIZE > size ? 0 : buffer.readUInt32LE(at);
    if (length < HEADER_SIZE || at + length > size) throw new Error('netlink sent a broken message');
    const type = buffer.readUInt16LE(at + 4);
    if (type === ERROR || type === DONE) {
      const status = length >= HEADER_SIZE + 4 ? buffer.readInt32LE(at + HEADER_SIZE) : 0;
      if (status < 0) throw new SystemError(-status);
      return true;
    }
    visit?.(buffer, at + HEADER_SIZE, at + length);
    at += align(length);
  }
  return false;
}

/** Follows a path of nested attribute types, and gives where the last one's value starts, or -1. */
export function findAttribute(buffer: Buffer, start: number, end: number, ...path: number[]): number {
  for (let depth = 0; start + 4 <= end;) {
    const length = buffer.readUInt16LE(start);
    if (length < 4 || start + length > end) break;
    if ((buffer.readUInt16LE(start + 2) & 0x3fff) !== path[depth]) {
      start += align(length);
      continue;
    }
    end = start + length;
    start += 4;
    if (++depth === path.length) return start;
  }
  return -1;
}

/** The length of the value that `findAttribute` found. */
export function sizeAt(buffer: Buffer, value: number): number {
  return value < 0 ? 0 : buffer.readUInt16LE(value - 4) - 4;
}

export function align(length: number): number {
  return (length + 3) & ~3;
}
