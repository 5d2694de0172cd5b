import { setTimeout } from 'node:timers/promises';
import { addressOf, call, SOCK_CLOEXEC, SOCK_DGRAM, SystemError } from '../native/libc.js';
import { compileSynFilter } from './syn-filter.js';

const AF_PACKET = 17;
const ALL_PROTOCOLS = 3;
const SOL_SOCKET = 1;
const SO_ATTACH_FILTER = 26;
const SIOCGSTAMP = 0x8906;
const DONT_WAIT = 0x40;
const FULL_LENGTH = 0x20;
const WORD = ['arm', 'ia32'].includes(process.arch) ? 4 : 8;
// Room for the longest IP and TCP headers.
const SNAP_LENGTH = 120;
const LINKTYPE_RAW = 101;
const POLL_INTERVAL = 5;

// Kept for good, so that it cannot be collected while the kernel reads it by its address.
const filter = compileSynFilter();

export interface CaptureRequest {
  /** An interface's name, or `any`. */
  device: string;
  count: number;
  duration: number;
}

export interface Capture {
  /** A whole pcap file. */
  pcap: Uint8Array;
  packets: number;
}

export async function capture({ device, count, duration }: CaptureRequest): Promise<Capture> {
  const index = device === 'any' ? 0 : call('if_nametoindex', device);
  if (device !== 'any' && index === 0) {
    throw new Error(`There is no interface ${JSON.stringify(device)}. "ip link" lists them.`);
  }
  const socket = openSocket();
  try {
    listen(socket, index);
    const records: Buffer[] = [];
    for (const end = performance.now() + duration; records.length < count && performance.now() < end;) {
      const record = receive(socket);
      if (record) records.push(record);
      else await setTimeout(POLL_INTERVAL);
    }
    const header = toWords([0xa1b2c3d4, 2 | (4 << 16), 0, 0, SNAP_LENGTH, LINKTYPE_RAW]);
    return { pcap: Buffer.concat([header, ...records]), packets: records.length };
  } finally {
    call('close', socket);
  }
}

function openSocket(): number {
  try {
    // With no protocol it hears nothing until it is bound, by when the filter is on.
    return call('socket', AF_PACKET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  } catch (error) {
    if (!(error instanceof SystemError && error.code === 'EPERM')) throw error;
    throw new Error('Capturing packets needs root, or the capability CAP_NET_RAW.', { cause: error });
  }
}

function listen(socket: number, index: number): void {
  const description = Buffer.alloc(16);
  description.writeUInt16LE(filter.steps);
  description.writeBigUInt64LE(addressOf(filter.program), WORD);
  call('setsockopt', socket, SOL_SOCKET, SO_ATTACH_FILTER, description, 2 * WORD);
  const address = Buffer.alloc(20);
  address.writeUInt16LE(AF_PACKET);
  address.writeUInt16BE(ALL_PROTOCOLS, 2);
  address.writeInt32LE(index, 4);
  call('bind', socket, address, address.length);
}

/** The next packet as a pcap record, if one is waiting. */
function receive(socket: number): Buffer | undefined {
  const packet = Buffer.alloc(SNAP_LENGTH);
  let length: number;
  try {
    length = call('recv', socket, packet, packet.length, DONT_WAIT | FULL_LENGTH);
  } catch (error) {
    if (error instanceof SystemError && error.code === 'EAGAIN') return undefined;
    throw error;
  }
  const stamp = Buffer.alloc(16);
  call('ioctl', socket, SIOCGSTAMP, 'void *', stamp);
  const kept = packet.subarray(0, length);
  return Buffer.concat([toWords([stamp.readUInt32LE(0), stamp.readUInt32LE(WORD), kept.length, length]), kept]);
}

function toWords(values: number[]): Buffer {
  return Buffer.from(Uint32Array.from(values).buffer);
}
