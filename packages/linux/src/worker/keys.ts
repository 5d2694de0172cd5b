/** An address as a cheap `Map` key: IPv4 as a signed integer, IPv6 as hex digits, of which a prefix keeps the first. */
export type Key = number | string;

export interface Prefix {
  key: Key;
  length: number;
}

// Link-local, NAT64 and Teredo, which the core's `clientOf` does not widen either.
const SHARED = /^(?:fe[89ab]|0064ff9b|20010000)/;

/** Reads an address in network order. IPv4-mapped IPv6 becomes IPv4. */
export function readKey(buffer: Buffer, at: number, isIPv6: boolean): Key {
  if (!isIPv6) return buffer.readInt32BE(at);
  const mapped =
    buffer.readInt32BE(at) === 0 && buffer.readInt32BE(at + 4) === 0 && buffer.readInt32BE(at + 8) === 0xffff;
  return mapped ? buffer.readInt32BE(at + 12) : buffer.toString('hex', at, at + 16);
}

export function maskKey(key: Key, length: number): Key {
  if (typeof key === 'number') return length === 0 ? 0 : key & (-1 << (32 - length));
  const whole = length >> 2;
  if (length % 4 === 0) return key.slice(0, whole);
  return key.slice(0, whole) + (parseInt(key[whole]!, 16) & (0xf0 >> (length % 4))).toString(16);
}

export function isInSharedRange(key: Key): boolean {
  return typeof key === 'string' && SHARED.test(key);
}
