// Under attack a log repeats a few messages, but for the address and the port. Each is held against the patterns once.
import { detach, type Network } from '@merlon/core';
import type { Parser, Rule } from '../parser/parser.js';
import { noFields, portOf, type Fields } from '../parser/pattern.js';
import { END, MESSAGE_AT, MODEL, modelMessage, rows, SLOT, SLOTS, varyNumbers } from '../skimmer.js';
import type { Match } from './line-matcher.js';

/** What a line means for its connection, as far as the short cut cares. */
export const UNKNOWN = 0;
export const ROUTINE = 1;
export const HELPER = 2;
export const GOODBYE = 3;
export const VERDICT = 4;
const OTHER = 5;

const NO_FIELDS = noFields();

/** A message that has been read in full. It keeps no part of its chunk alive. */
export interface Known {
  parser: Parser;
  rule: Rule | undefined;
  role: number;
  fields: Fields;
  repeats: number;
  address: Network | undefined;
  port: number | undefined;
  /** Where in the message these stand, if they may differ from line to line. Otherwise their length is 0. */
  addressAt: number;
  addressLength: number;
  portAt: number;
  portLength: number;
}

/** By the skimmer's slots. Unfilled, V8 would take it for a list of integers, and redo its work at the first message. */
export const knownMessages = new Array<Known | undefined>(SLOTS).fill(undefined);

/** Sums up what a message was found to mean and, unless it is too long, keeps that for those that are like it. */
export function learn(row: number, parser: Parser, match: Match | undefined, address: Network | undefined): Known {
  const slot = rows[row + SLOT]!;
  const at = rows[row + MESSAGE_AT]!;
  const end = rows[row + END]!;
  const role = roleOf(match, address);
  const known: Known = {
    parser,
    rule: match?.rule,
    role,
    fields: match && role > ROUTINE ? detached(match.fields) : NO_FIELDS,
    repeats: match?.repeats ?? 1,
    address,
    port: portOf(match?.fields.port),
    addressAt: 0,
    addressLength: 0,
    portAt: 0,
    portLength: 0,
  };
  if (end - at >= MODEL) return known;
  knownMessages[slot] = known;
  modelMessage(slot, at, end);
  if (!parser.isNumberBlind) return known;
  if (!match || role === ROUTINE) {
    varyNumbers(slot, 0, end - at);
    return known;
  }
  const { address: text, port } = match.fields;
  if (address && !text!.includes(':') && (known.addressAt = placeOf(text!, match)) >= 0)
    varyNumbers(slot, known.addressAt, (known.addressLength = text!.length));
  if (port && /^\d{2,5}$/.test(port) && (known.portAt = placeOf(port, match)) >= 0)
    varyNumbers(slot, known.portAt, (known.portLength = port.length));
  return known;
}

/** Gives -1 unless the text stands once, and so is surely the field, and no field that is kept is made of it too. */
function placeOf(field: string, { line, messageAt, fields: { user, id, count } }: Match): number {
  const first = line.indexOf(field, messageAt);
  const isShared = user?.includes(field) || id?.includes(field) || count?.includes(field);
  return isShared || line.includes(field, first + 1) ? -1 : first - messageAt;
}

// Each line has its own address and port.
function detached({ user, count, id }: Fields): Fields {
  return {
    address: undefined,
    user: user && detach(user),
    port: undefined,
    count,
    id: id && detach(id),
    time: undefined,
  };
}

function roleOf(match: Match | undefined, address: Network | undefined): number {
  if (match === undefined) return UNKNOWN;
  const { kind, counts, connection, witness } = match.rule;
  if (kind === 'routine') return ROUTINE;
  if (counts === 'always') return kind === 'auth' || kind === 'success' ? VERDICT : OTHER;
  if (address === undefined || match.fields.id !== undefined || witness !== undefined) return OTHER;
  return counts === 'if-unclaimed' ? HELPER : connection === 'closes' ? GOODBYE : OTHER;
}
