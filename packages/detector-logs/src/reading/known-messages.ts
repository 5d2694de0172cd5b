// Under attack a log repeats a few messages, but for the address and the port. Each is held against the patterns once.
import { detach, type Network } from '@merlon/core';
import type { Parser, Rule } from '../parser/parser.js';
import { noFields, portOf, type Fields } from '../parser/pattern.js';
import {
  ADDRESS_FIELD,
  END,
  MESSAGE_AT,
  MODEL,
  modelMessage,
  PORT_FIELD,
  rows,
  SLOT,
  SLOTS,
  varyField,
  varyNumbers,
} from '../skimmer.js';
import type { Match, Meaning } from './line-matcher.js';

/** What a line means for its connection, as far as the short cut cares. From OPENER to GOODBYE, in their usual order. */
export const UNKNOWN = 0;
export const ROUTINE = 1;
export const OPENER = 2;
const HELPER = 3;
export const VERDICT = 4;
export const GOODBYE = 5;
const OTHER = 6;

const NO_FIELDS = noFields();

/** A message that has been read in full. It keeps no part of its chunk alive. */
export interface Known extends Omit<Meaning, 'rule'> {
  rule: Rule | undefined;
  role: number;
  /** It is a verdict that leaves nothing to remember but that it was counted. */
  isPlainVerdict: boolean;
  /** Of the line that was read. If they may differ from line to line, the skimmer's row has them. */
  address: Network | undefined;
  port: number | undefined;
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
    isPlainVerdict: role === VERDICT && isPlain(match!),
    fields: match && role > ROUTINE ? detached(match.fields) : NO_FIELDS,
    repeats: match?.repeats ?? 1,
    address,
    port: portOf(match?.fields.port),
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
  if (address && !text!.includes(':')) vary(slot, ADDRESS_FIELD, text!, match);
  if (port && /^\d{2,5}$/.test(port)) vary(slot, PORT_FIELD, port, match);
  return known;
}

/** Only if the text stands once, and so is surely the field, and no field that is kept is made of it too. */
function vary(
  slot: number,
  field: number,
  text: string,
  { line, messageAt, fields: { user, id, count } }: Match,
): void {
  const first = line.indexOf(text, messageAt);
  const isShared = user?.includes(text) || id?.includes(text) || count?.includes(text);
  if (first >= 0 && !isShared && !line.includes(text, first + 1))
    varyField(slot, field, first - messageAt, text.length);
}

function isPlain({ rule: { witness, runningTotal, connection }, fields: { id } }: Match): boolean {
  return witness === undefined && !runningTotal && connection !== 'closes' && id === undefined;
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
  const { kind, counts, connection, witness, runningTotal } = match.rule;
  if (kind === 'routine') return ROUTINE;
  if (counts === 'always') return kind === 'auth' || kind === 'success' ? VERDICT : OTHER;
  if (address === undefined || match.fields.id !== undefined || witness !== undefined) return OTHER;
  if (counts === 'if-unclaimed') return HELPER;
  if (kind === 'outage' || runningTotal) return OTHER;
  return connection === 'opens' ? OPENER : connection === 'closes' ? GOODBYE : OTHER;
}
