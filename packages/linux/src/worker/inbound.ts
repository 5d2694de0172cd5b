import type { Key } from './keys.js';
import { AF_INET6 } from '../native/netlink.js';
import { LISTEN, SYN_RECV, type SocketRow } from './socket-row.js';

const ANY_IPV6 = '0'.repeat(32);

/** Wraps a visitor so that it sees only the sockets that came in through a listener. The query must include `LISTEN`. */
export function onlyInbound(visit: (row: SocketRow) => void): (row: SocketRow) => void {
  const listeners = new Map<number, Set<Key> | 'any'>();
  return (row) => {
    // A connection has the family of its listener, even where a dual-stack listener took it over IPv4.
    const slot = row.family === AF_INET6 ? row.port + 0x10000 : row.port;
    const addresses = listeners.get(slot);
    if (row.state !== LISTEN) {
      if (row.state === SYN_RECV || addresses === 'any' || addresses?.has(row.local)) visit(row);
    } else if (addresses !== 'any') {
      const { local } = row;
      listeners.set(slot, local === 0 || local === ANY_IPV6 ? 'any' : (addresses ?? new Set<Key>()).add(local));
    }
  };
}
