import type { Network } from '@merlon/core';
import type { Parser } from '../parser/parser.js';
import { bytes, copyDigits, fourBytesAt, sameBytes } from './chunk-bytes.js';
import { matchMessage, type Match } from './line-matcher.js';

const SLOT_BITS = 8;
const NEWLINE = 10;

/** What a line means for its connection, as far as the short cut cares. */
export const UNKNOWN = 0;
export const ROUTINE = 1;
export const HELPER = 2;
export const GOODBYE = 3;
export const VERDICT = 4;
const OTHER = 5;

/** A message that has been read in full. Its match has the line, the pid and the port of that time. */
export interface Known {
  parser: Parser;
  match: Match | undefined;
  address: Network | undefined;
  role: number;
  at: number;
  length: number;
  /** Where in the message the port stands, if it may differ from line to line. */
  portAt: number;
  portLength: number;
  /** The one that last came after it. */
  next: Known | undefined;
}

/** One client's connections repeat a few messages, but for the port, and comparing with those beats any pattern. */
export class RecentMessages {
  // Unfilled, V8 would take it for a list of integers, and redo its work at the first message.
  readonly #slots = new Array<Known | undefined>(2 ** SLOT_BITS).fill(undefined);
  readonly #text: string;
  readonly #addressOf: (match: Match) => Network | undefined;
  #last: Known | undefined;

  /** The bytes of this chunk must be loaded. */
  constructor(text: string, addressOf: (match: Match) => Network | undefined) {
    this.#text = text;
    this.#addressOf = addressOf;
  }

  /** The message that starts at `at`, in the line that starts at `start`. */
  recall(parser: Parser, start: number, at: number): Known {
    // They also come in much the same order, and a right guess saves looking for the line's end.
    const guess = this.#last?.next;
    if (guess !== undefined && bytes[at + guess.length] === NEWLINE && fits(guess, parser, at))
      return (this.#last = guess);
    const end = this.#text.indexOf('\n', at);
    const length = end - at;
    const slot = hashOf(at, length) >>> (32 - SLOT_BITS);
    let known = this.#slots[slot];
    if (known === undefined || known.length !== length || !fits(known, parser, at))
      known = this.#slots[slot] = this.#learn(parser, start, at, end);
    if (this.#last !== undefined) this.#last.next = known;
    return (this.#last = known);
  }

  #learn(parser: Parser, start: number, at: number, end: number): Known {
    const match = matchMessage(parser, this.#text, start, at, end, undefined);
    const address = match && this.#addressOf(match);
    const role = roleOf(match, address);
    const known = { parser, match, address, role, at, length: end - at, portAt: 0, portLength: 0, next: undefined };
    const port = match?.fields.port;
    if (port === undefined || !parser.isPortBlind) return known;
    // Only digits that stand once are surely the port, and not a part of the address.
    const first = match!.line.indexOf(port, at - start);
    if (match!.line.includes(port, first + 1)) return known;
    known.portAt = first - (at - start);
    known.portLength = port.length;
    return known;
  }
}

/** Of samples from all but the end, where the port stands. */
function hashOf(at: number, length: number): number {
  let hash = length;
  for (let place = 0; place < length - 14 && place < 48; place += 7)
    hash = Math.imul(hash ^ fourBytesAt(at + place), 0x9e3779b1);
  return hash;
}

function roleOf(match: Match | undefined, address: Network | undefined): number {
  if (match === undefined) return UNKNOWN;
  const { kind, counts, connection, witness } = match.rule;
  if (kind === 'routine') return ROUTINE;
  if (counts === 'always') return kind === 'auth' || kind === 'success' ? VERDICT : OTHER;
  if (address === undefined || match.fields.id !== undefined || witness !== undefined) return OTHER;
  return counts === 'if-unclaimed' ? HELPER : connection === 'closes' ? GOODBYE : OTHER;
}

function fits(known: Known, parser: Parser, at: number): boolean {
  return (
    known.parser === parser &&
    copyDigits(at + known.portAt, known.at + known.portAt, known.portLength) &&
    sameBytes(at, known.at, known.length)
  );
}
