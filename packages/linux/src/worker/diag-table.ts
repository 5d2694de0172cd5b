import { SystemError } from '../native/libc.js';
import { ACKNOWLEDGE, AF_INET, AF_INET6, DUMP, withNetlink } from '../native/netlink.js';
import { SocketRow, TCP, TCP_INFO, type TableReader } from './socket-row.js';

const NETLINK_SOCK_DIAG = 4;
const BY_FAMILY = 20;
const DESTROY = 21;
// ESTALE, which Node has no name for: the socket has gone, and the lookup found its listener or a successor.
const GONE = ['ENOENT', 'ESTALE', 'errno 116'];

export const readByNetlink: TableReader = ({ protocol, states, withTraffic }, visit) => {
  const row = new SocketRow();
  withNetlink(NETLINK_SOCK_DIAG, (request) => {
    for (const family of [AF_INET, AF_INET6]) {
      const query = createRequest(family, protocol);
      query[2] = withTraffic ? 1 << (TCP_INFO - 1) : 0;
      query.writeUInt32LE(
        states.reduce((mask, state) => mask | (1 << state), 0),
        4,
      );
      request(BY_FAMILY, DUMP, query, (buffer, start, end) => visit(row.moveTo(buffer, start, end)));
    }
  });
};

/** Resets TCP sockets, and gives how many were still there. */
export function destroySockets(sockets: readonly { family: number; id: Buffer }[]): number {
  return withNetlink(NETLINK_SOCK_DIAG, (request) => {
    let destroyed = 0;
    for (const { family, id } of sockets) {
      const order = createRequest(family, TCP);
      id.copy(order, 8);
      try {
        request(DESTROY, ACKNOWLEDGE, order);
        destroyed++;
      } catch (error) {
        if (!(error instanceof SystemError && GONE.includes(error.code))) throw error;
      }
    }
    return destroyed;
  });
}

/** An `inet_diag_req_v2`. */
function createRequest(family: number, protocol: number): Buffer {
  const request = Buffer.alloc(56);
  request.set([family, protocol]);
  return request;
}
