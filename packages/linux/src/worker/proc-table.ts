import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { endianness } from 'node:os';
import { AF_INET, AF_INET6 } from '../native/netlink.js';
import { AT, SocketRow, TCP, type TableReader } from './socket-row.js';

const LINE: Record<number, RegExp> = { [AF_INET]: lineWith(8), [AF_INET6]: lineWith(32) };
const TICK = 10;
const IS_LITTLE_ENDIAN = endianness() === 'LE';

export const readByProc: TableReader = ({ protocol, states }, visit) => {
  for (const family of [AF_INET, AF_INET6]) {
    const path = `/proc/net/${protocol === TCP ? 'tcp' : 'udp'}${family === AF_INET6 ? '6' : ''}`;
    if (family === AF_INET6 && !existsSync(path)) continue;
    for (const text of readWholeLines(path)) readLines(text, family, states, visit);
  }
};

/** Each line is laid out as netlink would have sent it, so that the same code counts both. */
export function readLines(
  text: string,
  family: number,
  states: readonly number[],
  visit: (row: SocketRow) => void,
): void {
  const buffer = Buffer.alloc(AT.attributes);
  const row = new SocketRow().moveTo(buffer, 0, buffer.length);
  buffer[AT.family] = family;
  for (const [, local, port, peer, state, waiting, expires, retransmits, inode] of text.matchAll(LINE[family]!)) {
    buffer[AT.state] = parseInt(state!, 16);
    if (!states.includes(row.state)) continue;
    writeAddress(buffer, AT.local, local!);
    writeAddress(buffer, AT.peer, peer!);
    buffer.writeUInt16BE(parseInt(port!, 16), AT.port);
    buffer[AT.retransmits] = Math.min(255, parseInt(retransmits!, 16));
    buffer.writeUInt32LE((parseInt(expires!, 16) * TICK) >>> 0, AT.expires);
    buffer.writeUInt32LE(parseInt(waiting!, 16), AT.readQueue);
    buffer.writeUInt32LE(Number(inode) >>> 0, AT.inode);
    visit(row);
  }
}

// Slot, local address and port, peer, state, queues, timer, retransmits, owner, probes, inode.
// The widths are exact: part of an address would be filled up with that of the line before.
function lineWith(digits: number): RegExp {
  const [address, x] = [`([\\dA-F]{${digits}})`, '[\\dA-F]'];
  const line = `^ *\\d+: ${address}:(${x}{4}) ${address}:${x}{4} (${x}{2}) ${x}+:(${x}{8}) ${x}+:(${x}+) (${x}+) +\\d+ +-?\\d+ (\\d+)`;
  return new RegExp(line, 'gm');
}

/** The kernel prints an address as 32-bit words in the processor's own byte order. */
function writeAddress(buffer: Buffer, at: number, hex: string): void {
  for (let digit = 0; digit < hex.length; digit += 8) {
    const word = parseInt(hex.slice(digit, digit + 8), 16);
    if (IS_LITTLE_ENDIAN) buffer.writeUInt32LE(word, at + digit / 2);
    else buffer.writeUInt32BE(word, at + digit / 2);
  }
}

function* readWholeLines(path: string): Generator<string> {
  const file = openSync(path, 'r');
  try {
    const chunk = Buffer.alloc(64 * 1024);
    for (let rest = '', size; (size = readSync(file, chunk)) > 0;) {
      const text = rest + chunk.toString('latin1', 0, size);
      const end = text.lastIndexOf('\n') + 1;
      rest = text.slice(end);
      yield text.slice(0, end);
    }
  } finally {
    closeSync(file);
  }
}
