import { detach, Network } from '@merlon/core';

const DOT = 46 - 48;
const MOST_HOPS = 20;

// A client's lines come in runs.
let last: { text: string; address?: Network } = { text: '' };
let lastIPv4 = Network.fromBits(0);

/** Reads plain IPv4 where it stands, since a slice is slower to go through than the chunk. */
export function addressAt(text: string, bytes: Uint8Array, start: number, end: number): Network | undefined {
  let bits = 0;
  let octet = -1;
  let dots = 0;
  for (let at = start; at < end; at++) {
    const digit = bytes[at]! - 48;
    if (digit >= 0 && digit <= 9 && octet !== 0) octet = octet < 0 ? digit : octet * 10 + digit;
    else if (digit === DOT && octet >= 0 && octet <= 255) {
      bits = (bits << 8) | octet;
      octet = -1;
      dots++;
    } else return addressOf(text.slice(start, end));
  }
  if (dots !== 3 || octet < 0 || octet > 255) return undefined;
  bits = (bits << 8) | octet;
  return lastIPv4.bits === bits ? lastIPv4 : (lastIPv4 = Network.fromBits(bits));
}

export function addressOf(text: string): Network | undefined {
  if (text !== last.text) last = { text: detach(text), address: Network.parseAddress(text) };
  return last.address;
}

/** Also reads `192.0.2.1:443` and `[2001:db8::1]:443`. */
export function endpointOf(text: string): Network | undefined {
  const match = /^(?:\[(.+)\](?::\d+)?|([\d.]+):\d+)$/.exec(text);
  return addressOf(match?.[1] ?? match?.[2] ?? text);
}

/** Each proxy adds its peer on the right. Whatever is left of the first stranger, the stranger wrote. */
export function forwardedClient(header: string, isTrusted: (address: Network) => boolean): Network | undefined {
  for (const hop of header.split(',').slice(-MOST_HOPS).reverse()) {
    const address = endpointOf(hop.trim());
    if (!address || !isTrusted(address)) return address;
  }
  return undefined;
}
