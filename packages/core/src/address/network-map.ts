import { Network } from './network.js';
import { splitIPv6 } from './parse.js';

// So many searches through all loose addresses cost about as much as putting them in the trie, which is one long pause.
const FEW_SEARCHES = 100;

type Words = readonly number[];

interface Node<T> {
  network: Network;
  /** For IPv6, its bits as four integers. */
  words: Words | undefined;
  value: T | undefined;
  zero: Node<T> | undefined;
  one: Node<T> | undefined;
}

/** A map from networks to values that also answers "which contain this?": a path-compressed prefix trie. */
export class NetworkMap<T> {
  #roots: Record<4 | 6, Node<T> | undefined> = { 4: undefined, 6: undefined };
  #size = 0;
  /** Single IPv4 addresses, by their bits. They join the trie only once they are listed, or often sought by prefix. */
  #loose: Map<number, T> | undefined = new Map();
  #searches = 0;

  get size(): number {
    return this.#size + (this.#loose?.size ?? 0);
  }

  set(network: Network, value: T): void {
    if (this.#isLoose(network)) this.#loose!.set(network.bits as number, value);
    else this.#roots[network.family] = this.#insert(this.#roots[network.family], network, value);
  }

  delete(network: Network): void {
    if (this.#isLoose(network)) this.#loose!.delete(network.bits as number);
    else this.#roots[network.family] = this.#remove(this.#roots[network.family], network);
  }

  /** The value of exactly this network. */
  get(network: Network): T | undefined {
    if (this.#isLoose(network)) return this.#loose!.get(network.bits as number);
    const node = this.#subtree(network);
    return node?.network.length === network.length ? node.value : undefined;
  }

  /** The value of the widest network that contains this one. It allocates nothing for IPv4. */
  find(network: Network): T | undefined {
    for (let node = this.#roots[network.family]; node && holds(node, network); node = next(node, network)) {
      if (node.value !== undefined) return node.value;
    }
    return this.#looseValue(network);
  }

  /** The values of all networks that contain this one or are it, widest first. */
  covering(network: Network): T[] {
    const values: T[] = [];
    for (let node = this.#roots[network.family]; node && holds(node, network); node = next(node, network)) {
      if (node.value !== undefined) values.push(node.value);
    }
    const own = this.#looseValue(network);
    if (own !== undefined) values.push(own);
    return values;
  }

  /** All entries inside this network, itself included. */
  within(network: Network): [Network, T][] {
    const own = this.#looseValue(network);
    if (own !== undefined) return [[network, own]];
    const mayHoldLoose = network.family === 4 && !network.isAddress && Boolean(this.#loose?.size);
    if (mayHoldLoose && ++this.#searches > FEW_SEARCHES) this.#takeInLoose();
    const inside = collect(this.#subtree(network), []);
    if (!mayHoldLoose || !this.#loose) return inside;
    this.#loose.forEach((value, bits) => {
      if (Math.clz32(bits ^ (network.bits as number)) >= network.length) inside.push([Network.fromBits(bits), value]);
    });
    return inside.sort(([a], [b]) => ((a.bits as number) >>> 0) - ((b.bits as number) >>> 0) || a.length - b.length);
  }

  entries(): [Network, T][] {
    this.#takeInLoose();
    return collect(this.#roots[6], collect(this.#roots[4], []));
  }

  #isLoose({ bits, length }: Network): boolean {
    return length === 32 && typeof bits === 'number' && this.#loose !== undefined;
  }

  #looseValue(network: Network): T | undefined {
    return this.#isLoose(network) ? this.#loose!.get(network.bits as number) : undefined;
  }

  #takeInLoose(): void {
    const loose = this.#loose;
    if (!loose?.size) return;
    this.#loose = undefined;
    loose.forEach((value, bits) => this.set(Network.fromBits(bits), value));
  }

  #subtree(network: Network): Node<T> | undefined {
    let node = this.#roots[network.family];
    while (node && node.network.length < network.length) node = next(node, network);
    return node && sharedBits(node, network) >= network.length ? node : undefined;
  }

  #insert(node: Node<T> | undefined, network: Network, value: T): Node<T> {
    if (!node) {
      this.#size++;
      return nodeOf(network, value);
    }
    if (!holds(node, network)) {
      const fork = network.widen(sharedBits(node, network));
      const parent = nodeOf<T>(fork, undefined);
      parent[bitAt(node.words ?? (node.network.bits as number), fork.length) ? 'one' : 'zero'] = node;
      return this.#insert(parent, network, value);
    }
    if (node.network.length === network.length) {
      if (node.value === undefined) this.#size++;
      node.value = value;
    } else {
      const side = sideOf(node, network);
      node[side] = this.#insert(node[side], network, value);
    }
    return node;
  }

  #remove(node: Node<T> | undefined, network: Network): Node<T> | undefined {
    if (!node || !holds(node, network)) return node;
    if (node.network.length < network.length) {
      const side = sideOf(node, network);
      node[side] = this.#remove(node[side], network);
    } else if (node.value !== undefined) {
      node.value = undefined;
      this.#size--;
    }
    return node.value !== undefined || (node.zero && node.one) ? node : (node.zero ?? node.one);
  }
}

// Arithmetic on a bigint allocates at every step down the trie, so the one that is being looked for is split up once.
let sought = { bits: 0n, words: [0, 0, 0, 0] as Words };

function wordsOf(bits: bigint): Words {
  if (bits !== sought.bits) sought = { bits, words: splitIPv6(bits) };
  return sought.words;
}

function nodeOf<T>(network: Network, value: T | undefined): Node<T> {
  const words = typeof network.bits === 'number' ? undefined : wordsOf(network.bits);
  return { network, words, value, zero: undefined, one: undefined };
}

function sharedBits({ network, words }: Node<unknown>, { bits }: Network): number {
  if (typeof bits === 'number') return Math.clz32((network.bits as number) ^ bits);
  const other = wordsOf(bits);
  let index = 0;
  while (index < 3 && words![index] === other[index]) index++;
  return index * 32 + Math.clz32(words![index]! ^ other[index]!);
}

function bitAt(bits: number | Words, depth: number): number {
  return ((typeof bits === 'number' ? bits : bits[depth >> 5]!) >>> (31 - (depth & 31))) & 1;
}

function holds(node: Node<unknown>, network: Network): boolean {
  return node.network.length <= network.length && sharedBits(node, network) >= node.network.length;
}

function sideOf(node: Node<unknown>, { bits }: Network): 'zero' | 'one' {
  return bitAt(typeof bits === 'number' ? bits : wordsOf(bits), node.network.length) ? 'one' : 'zero';
}

function next<T>(node: Node<T>, network: Network): Node<T> | undefined {
  return sideOf(node, network) === 'one' ? node.one : node.zero;
}

function collect<T>(node: Node<T> | undefined, entries: [Network, T][]): [Network, T][] {
  if (!node) return entries;
  if (node.value !== undefined) entries.push([node.network, node.value]);
  return collect(node.one, collect(node.zero, entries));
}
