import { library } from '../system/lazy.js';
import { Network } from './network.js';

/** The fewest prefixes that cover `network` and touch none of `holes`. */
export function subtract(network: Network, holes: readonly Network[]): Network[] {
  if (holes.some((hole) => hole.contains(network))) return [];
  const inside = holes.filter((hole) => network.contains(hole));
  return inside.length === 0 ? [network] : halves(network).flatMap((half) => subtract(half, inside));
}

/** The prefixes that make up a range such as `192.0.2.10-192.0.2.20`, or `undefined` if it is not one. */
export function parseRange(text: string): Network[] | undefined {
  const [first, last, ...rest] = text.split('-').map((end) => Network.parseAddress(end.trim()));
  if (!first || !last || rest.length > 0 || first.family !== last.family) return undefined;
  const { IPv4, IPv6 } = library('ip-num');
  const valueOf = ({ family, address }: Network): bigint => (family === 4 ? IPv4 : IPv6).fromString(address).getValue();
  const [low, high] = [valueOf(first), valueOf(last)];
  if (low > high) return undefined;
  const networks: Network[] = [];
  for (let start = low, spare; start <= high; start += 1n << spare) {
    // The widest block that starts here and ends in time.
    for (spare = 0n; (start >> spare) % 2n === 0n && start + (2n << spare) - 1n <= high;) spare++;
    networks.push(Network.fromBits(first.family === 4 ? Number(start) | 0 : start, first.length - Number(spare)));
  }
  return networks;
}

function halves({ bits, length }: Network): Network[] {
  const upper = typeof bits === 'number' ? bits | (1 << (31 - length)) : bits | (1n << BigInt(127 - length));
  return [Network.fromBits(bits, length + 1), Network.fromBits(upper, length + 1)];
}
