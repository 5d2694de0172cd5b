import type { Network } from '@merlon/core';
import type { Parser } from '../parser/parser.js';
import type { Connections } from './connections.js';
import { matchMessage, type Match } from './line-matcher.js';
import { GOODBYE, HELPER, RecentMessages, ROUTINE, UNKNOWN, VERDICT, type Known } from './recent-messages.js';
import type { UsualEnvelope } from './usual-envelope.js';

export interface Reader {
  see(match: Match, address: Network | undefined, time: number, index: number, hasClaimed: boolean): void;
  addressOf(this: void, match: Match): Network | undefined;
  connectionsOf(parser: Parser): Connections;
}

/** How far a chunk has been read. */
export class Cursor {
  start = 0;
  index = 0;
  understood = 0;
  time = NaN;
  /** The match of the line before. */
  previous: Match | undefined;

  constructor(time: number, previous: Match | undefined) {
    this.time = time;
    this.previous = previous;
  }
}

/**
 * Reads runs of one program's lines quickly, with the same result as reading each in full. Under attack three lines in
 * four only stand beside an attempt: PAM's line before it, the goodbye after it. No event is made for those.
 */
export class ShortCut {
  /** Never read. V8 throws a class's optimised code away at any full collection that finds none of its objects alive. */
  static latest: ShortCut | undefined;
  readonly #reader: Reader;
  readonly #text: string;
  readonly #isLive: boolean;
  readonly #messages: RecentMessages;
  /** A helper's line that the next line of its pid is likely to claim. */
  #held: Known | undefined;
  readonly #heldLine = { start: 0, end: 0, pid: 0, time: NaN, index: 0 };

  /** The bytes of this chunk must be loaded. */
  constructor(reader: Reader, text: string, isLive: boolean) {
    this.#reader = reader;
    this.#text = text;
    this.#isLive = isLive;
    this.#messages = new RecentMessages(text, reader.addressOf);
    ShortCut.latest = this;
  }

  /** Moves the cursor past the lines that have the usual envelope. The parser must be that of its program, and plain. */
  run(cursor: Cursor, parser: Parser, usual: UsualEnvelope): void {
    const text = this.#text;
    const connections = this.#reader.connectionsOf(parser);
    let { start, index, understood, time } = cursor;
    let lastStart = -1;
    let lastAt = 0;
    for (let at; (at = usual.read(start, text.length)) >= 0; index++) {
      if (!this.#isLive) time = usual.time;
      const known = this.#messages.recall(parser, start, at);
      const end = at + known.length;
      if (known.role !== UNKNOWN) understood++;
      if (known.role > ROUTINE) this.#take(known, connections, start, end, usual.pid, time, index);
      lastStart = start;
      lastAt = at;
      start = end + 1;
    }
    if (lastStart < 0) return;
    this.#release();
    cursor.start = start;
    cursor.index = index;
    cursor.understood = understood;
    cursor.time = time;
    cursor.previous = matchMessage(parser, text, lastStart, lastAt, start - 1, usual.pid);
  }

  #take(
    known: Known,
    connections: Connections,
    start: number,
    end: number,
    pid: number,
    time: number,
    index: number,
  ): void {
    const { role, address } = known;
    const line = this.#heldLine;
    const hasClaimed =
      role === VERDICT && this.#held !== undefined && line.pid === pid && this.#held.address === address;
    if (hasClaimed) this.#held = undefined;
    else if (this.#held !== undefined) this.#release();

    if (role === HELPER) {
      this.#held = known;
      line.start = start;
      line.end = end;
      line.pid = pid;
      line.time = time;
      line.index = index;
    } else if (
      role !== GOODBYE ||
      !connections.closeQuietly(known.match!.rule, pid, time, address!, this.#portOf(known, end))
    ) {
      this.#reader.see(this.#matchAt(known, start, end, pid), address, time, index, hasClaimed);
    }
  }

  #release(): void {
    const held = this.#held;
    if (held === undefined) return;
    this.#held = undefined;
    const { start, end, pid, time, index } = this.#heldLine;
    this.#reader.see(this.#matchAt(held, start, end, pid), held.address, time, index, false);
  }

  /** Makes the known match that of this line. */
  #matchAt(known: Known, start: number, end: number, pid: number): Match {
    const match = known.match!;
    match.pid = pid;
    match.line = this.#text.slice(start, end);
    match.messageAt = end - known.length - start;
    match.fields.port = this.#portOf(known, end);
    return match;
  }

  #portOf({ match, length, portAt, portLength }: Known, end: number): string | undefined {
    const at = end - length + portAt;
    return portLength > 0 ? this.#text.slice(at, at + portLength) : match!.fields.port;
  }
}
