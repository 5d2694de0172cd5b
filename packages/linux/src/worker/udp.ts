import type { Reading } from '../sample.js';
import { readKey, type Key } from './keys.js';
import { AF_INET6, DUMP, findAttribute, NETLINK_NETFILTER, withNetlink } from '../native/netlink.js';
import { ESTABLISHED, UDP, type TableReader } from './socket-row.js';
import { Rows } from './tally.js';

const CLOSED = 7;
const GET_FLOWS = 0x101;
// Paths of attributes into a flow's first direction.
const PROTOCOL = [1, 2, 1];
const PORT = [1, 2, 3];
const ADDRESSES = { 4: { from: [1, 1, 1], to: [1, 1, 2] }, 6: { from: [1, 1, 3], to: [1, 1, 4] } };

/** A UDP server has one socket for all its clients, so only connection tracking can tell them apart. */
export function readUdp(read: TableReader, ownAddresses: readonly Key[]): { rows: Rows; from: Reading['udpFrom'] } {
  const connected = new Rows();
  const serving = new Set<number>();
  read({ protocol: UDP, states: [ESTABLISHED, CLOSED] }, (row) => {
    if (row.state === CLOSED) serving.add(row.port);
    else connected.add(row.peer, row.port);
  });
  const flows = readFlows(new Set(ownAddresses));
  if (flows) return { rows: flows, from: 'conntrack' };
  const rows = new Rows();
  // A connected socket is a server's only if it shares its port with one that takes all comers.
  connected.ports.forEach((port, index) => serving.has(port) && rows.add(connected.peers[index]!, port));
  return { rows, from: 'sockets' };
}

/** Gives `undefined` if nothing at all is tracked, which is so until a firewall rule asks for it. */
function readFlows(own: Set<Key>): Rows | undefined {
  let rows: Rows | undefined;
  try {
    withNetlink(NETLINK_NETFILTER, (request) =>
      request(GET_FLOWS, DUMP, Buffer.alloc(4), (buffer, start, end) => {
        rows ??= new Rows();
        const find = (path: number[]): number => findAttribute(buffer, start + 4, end, ...path);
        if (buffer[find(PROTOCOL)] !== UDP) return;
        const isIPv6 = buffer[start] === AF_INET6;
        const { from, to } = ADDRESSES[isIPv6 ? 6 : 4];
        if (!own.has(readKey(buffer, find(to), isIPv6))) return;
        rows.add(readKey(buffer, find(from), isIPv6), buffer.readUInt16BE(find(PORT)));
      }),
    );
  } catch {
    // No connection tracking in this kernel, or no right to read it. The sample says what was counted instead.
    return undefined;
  }
  return rows;
}
