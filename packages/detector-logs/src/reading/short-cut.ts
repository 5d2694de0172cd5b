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
  skim,
  SLOT,
  START,
  TIME_OF_DAY,
} from '../skimmer.js';
import type { Finding } from './connection.js';
import type { Connections } from './connections.js';
import { GOODBYE, knownMessages, learn, OPENER, ROUTINE, UNKNOWN, VERDICT, type Known } from './known-messages.js';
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
 * four only stand beside an attempt: the user's name and PAM's line before it, the goodbye after it. They need no event.
 */
export class ShortCut {
  /** Never read. V8 throws a class's optimised code away at any full collection that finds none of its objects alive. */
  static latest: ShortCut | undefined;
  readonly #reader: LogReader;
  readonly #usual: UsualEnvelope;
  readonly #cursor: Cursor;
  readonly #text: string;
  readonly #isLive: boolean;
  // The lines of one pid and client that lead up to a verdict. If that comes next, they have nothing to add.
  #opener: Known | undefined;
  #openerRow = 0;
  #helper: Known | undefined;
  #helperRow = 0;
  #heldRole = UNKNOWN;
  #heldPid = 0;
  #heldAddress: Network | undefined;

  /** The skimmer must have loaded this chunk. */
  constructor(reader: LogReader, usual: UsualEnvelope, cursor: Cursor, { text, live }: Lines) {
    this.#reader = reader;
    this.#usual = usual;
    this.#cursor = cursor;
    this.#text = text;
    this.#isLive = live;
    ShortCut.latest = this;
  }

  /** Moves the cursor past the lines that have the usual envelope, if it can. The parser must be that of its program. */
  run(parser: Parser | null): void {
    if (!parser?.isPlain || !this.#usual.hasModel) return;
    const cursor = this.#cursor;
    let last = -1;
    for (let count; (count = skim(cursor.start, this.#text.length, this.#usual.timeOfDay)) > 0;) {
      last = this.#readRows(count, parser);
      cursor.start = rows[last + END]! + 1;
      cursor.index += last / COLUMNS + 1;
      this.#usual.timeOfDay = rows[last + TIME_OF_DAY]!;
    }
    if (last < 0) return;
    cursor.time = this.#timeOf(last);
    cursor.previous = this.#match(last, parser);
  }

  /** Gives the last row that it read. */
  #readRows(count: number, parser: Parser): number {
    const connections = this.#reader.connectionsOf(parser);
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
      const leadsOn =
        role > this.#heldRole && role <= VERDICT && pid === this.#heldPid && address === this.#heldAddress;
      if (!leadsOn && this.#heldRole !== UNKNOWN) this.#seeHeld(connections);
      isFirstHand ||= known.rule!.counts !== 'if-unclaimed';
      if (role < VERDICT) this.#hold(known, row, pid, address);
      else if (role === VERDICT) this.#seeVerdict(connections, known, row, address);
      else if (
        role !== GOODBYE ||
        !connections.closeQuietly(known.rule!, pid, this.#timeOf(row), address!, portOf(known, row))
      )
        this.#see(connections, known, row, address, false);
    }
    this.#seeHeld(connections);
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

  #hold(known: Known, row: number, pid: number, address: Network | undefined): void {
    if (known.role === OPENER) {
      this.#opener = known;
      this.#openerRow = row;
    } else {
      this.#helper = known;
      this.#helperRow = row;
    }
    this.#heldRole = known.role;
    this.#heldPid = pid;
    this.#heldAddress = address;
  }

  #seeHeld(connections: Connections): void {
    if (this.#opener) this.#see(connections, this.#opener, this.#openerRow, this.#heldAddress, false);
    if (this.#helper) this.#see(connections, this.#helper, this.#helperRow, this.#heldAddress, false);
    this.#dropHeld();
  }

  #dropHeld(): void {
    this.#opener = this.#helper = undefined;
    this.#heldRole = UNKNOWN;
  }

  /** What is held is of its pid and its client. */
  #seeVerdict(connections: Connections, known: Known, row: number, address: Network | undefined): void {
    const port = portOf(known, row);
    const hasClaimed = this.#helper !== undefined;
    const isSamePort = this.#opener === undefined || (portOf(this.#opener, this.#openerRow) ?? port) === port;
    const event = address && known.isPlainVerdict && isSamePort && this.#findingOf(known, row, address);
    if (event && connections.countFirst(rows[row + PID]!, port, event, hasClaimed)) return this.#dropHeld();
    this.#helper = undefined;
    this.#seeHeld(connections);
    this.#see(connections, known, row, address, hasClaimed);
  }

  #see(connections: Connections, known: Known, row: number, address: Network | undefined, hasClaimed: boolean): void {
    const key = known.fields.id ?? rows[row + PID];
    const event = address && this.#findingOf(known, row, address);
    connections.see({ rule: known.rule!, time: this.#timeOf(row), key, port: portOf(known, row), hasClaimed, event });
  }

  #findingOf(known: Known, row: number, address: Network): Finding {
    const start = rows[row + START]!;
    const line = this.#text.slice(start, rows[row + END]);
    const messageAt = rows[row + MESSAGE_AT]! - start;
    const index = this.#cursor.index + row / COLUMNS;
    return this.#reader.findingOf(known as Meaning, line, messageAt, address, this.#timeOf(row), index);
  }

  #timeOf(row: number): number {
    return this.#isLive ? this.#cursor.time : this.#usual.midnight + rows[row + TIME_OF_DAY]!;
  }
}

function portOf({ port }: Known, row: number): number | undefined {
  const found = rows[row + PORT]!;
  return found < 0 ? port : found;
}
