import { NetworkMap } from './network-map.js';
import { Network } from './network.js';

// In these a prefix is not one customer: it is the whole link, or IPv4 clients behind a translator or tunnel.
const SHARED = new NetworkMap<true>();
for (const text of ['fe80::/10', '64:ff9b::/32', '2001::/32']) SHARED.set(Network.from(text), true);

/** Whom an address stands for. One IPv6 customer has a whole prefix to pick addresses from. */
export function clientOf(address: Network, ipv6Prefix = 64): Network {
  if (address.family === 4 || SHARED.find(address)) return address;
  return address.widen(ipv6Prefix);
}
