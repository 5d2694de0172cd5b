import { formatIPv4, formatIPv6, parseIPv4, parseIPv6 } from './parse.js';

const MAPPED_LENGTH = 96;
const MAPPED_PREFIX = 0xffffn;

/** An address or a prefix, IPv4 or IPv6. An address is the network that holds only itself. */
export class Network {
  private constructor(
    /** IPv4 as a signed 32-bit integer, IPv6 as a bigint. Bits past `length` are zero. */
    readonly bits: number | bigint,
    readonly length: number,
  ) {}

  /** Builds a network from its bits. IPv4-mapped IPv6 becomes IPv4. */
  static fromBits(bits: number | bigint, length: number = typeof bits === 'number' ? 32 : 128): Network {
    if (typeof bits === 'number') return new Network(length === 0 ? 0 : bits & (-1 << (32 - length)), length);
    if (length >= MAPPED_LENGTH && bits >> 32n === MAPPED_PREFIX) {
      return Network.fromBits(Number(BigInt.asIntN(32, bits)), length - MAPPED_LENGTH);
    }
    if (length === 128) return new Network(bits, length);
    const spare = BigInt(128 - length);
    return new Network((bits >> spare) << spare, length);
  }

  /** Reads one address. A prefix or a host name gives `undefined`: nothing is ever resolved. */
  static parseAddress(text: string): Network | undefined {
    const bits = parseIPv4(text) ?? parseIPv6(text);
    return bits === undefined ? undefined : Network.fromBits(bits);
  }

  /** Reads an address or CIDR. */
  static parse(text: string): Network | undefined {
    const slash = text.indexOf('/');
    if (slash < 0) return Network.parseAddress(text);
    const address = text.slice(0, slash);
    const length = text.slice(slash + 1);
    const bits = parseIPv4(address) ?? parseIPv6(address);
    if (bits === undefined || !/^\d{1,3}$/.test(length)) return undefined;
    return Number(length) > (typeof bits === 'number' ? 32 : 128) ? undefined : Network.fromBits(bits, Number(length));
  }

  /** Like `parse`, but throws on anything else. */
  static from(text: string): Network {
    const network = Network.parse(text);
    if (!network) throw new TypeError(`${JSON.stringify(text)} is not an address or a prefix`);
    return network;
  }

  get family(): 4 | 6 {
    return typeof this.bits === 'number' ? 4 : 6;
  }

  get isAddress(): boolean {
    return this.length === (typeof this.bits === 'number' ? 32 : 128);
  }

  get isLoopback(): boolean {
    return typeof this.bits === 'number' ? this.length >= 8 && this.bits >>> 24 === 127 : this.bits === 1n;
  }

  /** The first address as text, with no prefix length. */
  get address(): string {
    return typeof this.bits === 'number' ? formatIPv4(this.bits) : formatIPv6(this.bits);
  }

  /** A cheap `Map` key: equal for equal networks. */
  get key(): number | string {
    if (typeof this.bits === 'number' && this.length === 32) return this.bits;
    return `${this.bits.toString(16)}${this.family === 4 ? '/' : ':'}${this.length}`;
  }

  /** The prefix of this length around this network, or this network if it is as wide already. */
  widen(length: number): Network {
    return length >= this.length ? this : Network.fromBits(this.bits, length);
  }

  equals(other: Network): boolean {
    return this.bits === other.bits && this.length === other.length;
  }

  contains(other: Network): boolean {
    return other.length >= this.length && other.widen(this.length).bits === this.bits;
  }

  toString(): string {
    return this.isAddress ? this.address : `${this.address}/${this.length}`;
  }

  toJSON(): string {
    return this.toString();
  }
}
