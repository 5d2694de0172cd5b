import type { Lines, Network } from '@merlon/core';
import type { Parser } from '../parser/parser.js';
import {
  ADDRESS_AT,
  ADDRESS_LENGTH,
  COLUMNS,
  END,
  FITS,
  MESSAGE_AT,
  PID,
  PORT,
  rows,
  SINCE_HOUR,
  skim,
  SLOT,
  START,
} from '../skimmer.js';
import type { Connections } from './connections.js';
import { GOODBYE, HELPER, knownMessages, learn, ROUTINE, UNKNOWN, VERDICT, type Known } from './known-messages.js';
import { matchMessage, type Match, type Meaning } from './line-matcher.js';
import type { LogReader } from './log-reader.js';
import type { UsualEnvelope } from './usual-envelope.js';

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
  readonly #reader: LogReader;
  readonly #usual: UsualEnvelope;
  readonly #cursor: Cursor;
  readonly #text: string;
  readonly #isLive: boolean;

  /** The skimmer must have loaded this chunk. */
  constructor(reader: LogReader, usual: UsualEnvelope, cursor: Cursor, { text, live }: Lines) {
    this.#reader = reader;
    this.#usual = usual;
    this.#cursor = cursor;
    this.#text = text;
    this.#isLive = live;
    ShortCut.latest = this;
  }

  /** Moves the cursor past the lines that have the usual envelope. The parser must be that of its program, and plain. */
  run(parser: Parser): void {
    const cursor = this.#cursor;
    let last = -1;
    for (let count; (count = skim(cursor.start, this.#text.length, this.#usual.sinceHour)) > 0;) {
      last = this.#readRows(count, parser);
      cursor.start = rows[last + END]! + 1;
      cursor.index += last / COLUMNS + 1;
      this.#usual.sinceHour = rows[last + SINCE_HOUR]!;
    }
    if (last < 0) return;
    cursor.time = this.#timeOf(last);
    cursor.previous = this.#match(last, parser);
  }

  /** Gives the last row that it read. */
  #readRows(count: number, parser: Parser): number {
    const connections = this.#reader.connectionsOf(parser);
    // A helper's line, which the next line of its pid is likely to claim.
    let held: Known | undefined;
    let heldRow = 0;
    let heldAddress: Network | undefined;
    let client: Network | undefined;
    let clientAt = 0;
    let understood = 0;
    let isFirstHand = false;
    let row = 0;
    for (let end = count * COLUMNS; row < end; row += COLUMNS) {
      let known = rows[row + FITS] === 1 ? knownMessages[rows[row + SLOT]!] : undefined;
      const addressAt = known === undefined ? 0 : rows[row + ADDRESS_AT]!;
      if (addressAt > 0 && addressAt !== clientAt) {
        clientAt = addressAt;
        client = this.#reader.addressOf(this.#text.slice(addressAt, addressAt + rows[row + ADDRESS_LENGTH]!));
      }
      let address = addressAt > 0 ? client : known?.address;
      if (known?.parser !== parser || (addressAt > 0 && address === undefined)) {
        known = this.#learn(row, parser);
        address = known.address;
        // Any later rows were compared with the model that has just been replaced.
        end = row;
      }
      const { role } = known;
      if (role !== UNKNOWN) understood++;
      if (role <= ROUTINE) continue;

      const pid = rows[row + PID]!;
      const hasClaimed =
        role === VERDICT && held !== undefined && rows[heldRow + PID] === pid && heldAddress === address;
      if (held !== undefined && !hasClaimed) this.#see(connections, held, heldRow, heldAddress, false);
      held = undefined;
      if (role === HELPER) {
        held = known;
        heldRow = row;
        heldAddress = address;
        continue;
      }
      isFirstHand ||= known.rule!.counts !== 'if-unclaimed';
      if (
        role !== GOODBYE ||
        !connections.closeQuietly(known.rule!, pid, this.#timeOf(row), address!, portOf(known, row))
      )
        this.#see(connections, known, row, address, hasClaimed);
    }
    if (held !== undefined) this.#see(connections, held, heldRow, heldAddress, false);
    if (isFirstHand) this.#reader.heardFirstHand.add(parser);
    this.#cursor.understood += understood;
    return row - COLUMNS;
  }

  #match(row: number, parser: Parser): Match | undefined {
    return matchMessage(
      parser,
      this.#text,
      rows[row + START]!,
      rows[row + MESSAGE_AT]!,
      rows[row + END]!,
      rows[row + PID],
    );
  }

  #learn(row: number, parser: Parser): Known {
    const match = this.#match(row, parser);
    rows[row + PORT] = -1;
    return learn(row, parser, match, this.#reader.addressOf(match?.fields.address));
  }

  #see(connections: Connections, known: Known, row: number, address: Network | undefined, hasClaimed: boolean): void {
    const start = rows[row + START]!;
    const line = this.#text.slice(start, rows[row + END]);
    const time = this.#timeOf(row);
    const index = this.#cursor.index + row / COLUMNS;
    const event =
      address && this.#reader.findingOf(known as Meaning, line, rows[row + MESSAGE_AT]! - start, address, time, index);
    const pid = rows[row + PID]!;
    const port = portOf(known, row);
    if (event !== undefined && known.isPlainVerdict && connections.countFirst(pid, port, event, hasClaimed)) return;
    connections.see({ rule: known.rule!, time, key: known.fields.id ?? pid, port, hasClaimed, event });
  }

  #timeOf(row: number): number {
    return this.#isLive ? this.#cursor.time : this.#usual.hour + rows[row + SINCE_HOUR]!;
  }
}

function portOf({ port }: Known, row: number): number | undefined {
  const found = rows[row + PORT]!;
  return found < 0 ? port : found;
}
