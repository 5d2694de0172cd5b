import { newRequest, setRequestLine, type Request } from '../request.js';
import { addressAt, addressOf } from './addresses.js';
import { bytesOf } from './bytes.js';
import type { Format } from './format.js';
import { readStamp } from './stamp.js';

const SPACE = 32;
const QUOTE = 34;
const DASH = 45;
const ZERO = 48;
const OPEN = 91;
const BACKSLASH = 92;
const CLOSE = 93;
const STAMP = '[04/Mar/2026:10:00:01 +0000] '.length;
const HOST = /^[\w.:[\]*-]{1,260}$/;

/** `[host] address - user [time] "request" status bytes ["referer" "agent" ["forwarded"]]` */
export const readCommon: Format = (text, start, end, stamps) => {
  const bytes = bytesOf(text);
  let from = start;
  let space = nextSpace(bytes, from, end);
  if (space === end) return undefined;
  if (bytes[space + 1] !== DASH) {
    from = space + 1;
    space = nextSpace(bytes, from, end);
    if (space === end || bytes[space + 1] !== DASH) return undefined;
  }
  if (bytes[space + 2] !== SPACE) return undefined;
  const address = addressAt(text, bytes, from, space);
  if (!address) return undefined;
  const host = from === start ? '' : text.slice(start, from - 1);
  if (from !== start && !isHost(host)) return undefined;

  // The client chooses the user name, but any quote in it is escaped. So the time is found from the request's quote.
  const userAt = space + 3;
  const isEmpty = bytes[userAt] === QUOTE;
  const open = nextQuote(text, bytes, isEmpty ? userAt + 2 : userAt, end);
  const stampAt = open - STAMP;
  if (stampAt <= userAt || bytes[stampAt] !== OPEN || bytes[open - 2] !== CLOSE) return undefined;
  const close = nextQuote(text, bytes, open + 1, end);
  if (close < 0 || close + 6 >= end || bytes[close + 5] !== SPACE) return undefined;
  const status = digit(bytes, close + 2) * 100 + digit(bytes, close + 3) * 10 + digit(bytes, close + 4);
  const time = status >= 0 ? readStamp(text, bytes, stampAt + 1, stamps) : undefined;
  if (time === undefined) return undefined;

  const request = newRequest(address, time, status);
  request.site = host;
  if (!isEmpty) request.user = fieldAt(text, bytes, userAt, stampAt - 1);
  setRequestLine(request, text, open + 1, close);
  readTail(request, text, bytes, close + 6, end);
  return request;
};

function readTail(request: Request, text: string, bytes: Uint8Array, start: number, end: number): void {
  let at = start;
  let size = 0;
  for (let value; at < end && (value = digit(bytes, at)) >= 0; at++) size = size * 10 + value;
  request.bytes = size;
  if (at === start) at++;

  const refererEnd = quotedEnd(text, bytes, at, end);
  const agentEnd = refererEnd < 0 ? -1 : quotedEnd(text, bytes, refererEnd + 1, end);
  if (agentEnd < 0) return;
  request.referer = fieldAt(text, bytes, at + 2, refererEnd);
  request.agent = fieldAt(text, bytes, refererEnd + 3, agentEnd);
  // Only as the very last field, as in nginx's usual `main` format.
  if (quotedEnd(text, bytes, agentEnd + 1, end) === end - 1)
    request.forwarded = fieldAt(text, bytes, agentEnd + 3, end - 1);
}

function fieldAt(text: string, bytes: Uint8Array, start: number, end: number): string {
  return end === start + 1 && bytes[start] === DASH ? '' : text.slice(start, end);
}

/** With two addresses at the start, one is a Host header, and there is no telling which. */
function isHost(text: string): boolean {
  return (
    HOST.test(text) &&
    !(text.charCodeAt(0) < 58 || text.indexOf(':') !== text.lastIndexOf(':') ? addressOf(text) : false)
  );
}

function nextSpace(bytes: Uint8Array, from: number, end: number): number {
  let at = from;
  while (at < end && bytes[at] !== SPACE) at++;
  return at;
}

/** Where the quoted field after the space at `at` ends. */
function quotedEnd(text: string, bytes: Uint8Array, at: number, end: number): number {
  return at + 2 < end && bytes[at + 1] === QUOTE ? nextQuote(text, bytes, at + 2, end) : -1;
}

/** Apache writes a client's quote as `\"`, and its backslash as `\\`. */
function nextQuote(text: string, bytes: Uint8Array, from: number, end: number): number {
  for (let at = text.indexOf('"', from); at >= 0 && at < end; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (bytes[before] === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at;
  }
  return -1;
}

/** So low for anything else that a number made with it is negative. */
function digit(bytes: Uint8Array, at: number): number {
  const value = bytes[at]! - ZERO;
  return value >= 0 && value <= 9 ? value : -1000;
}
