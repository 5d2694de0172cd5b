import { StampReader, type Context, type Lines } from '@merlon/core';
import { forwardedClient } from './formats/addresses.js';
import { readCommon } from './formats/common.js';
import type { Format } from './formats/format.js';
import { readJson } from './formats/json.js';
import type { Request } from './request.js';
import type { Sites } from './sites.js';

const LINES_SNIFFED = 3;

/** Turns a chunk of log into requests. */
export class Reader {
  readonly #custom: readonly Format[];
  readonly #sites: Sites;
  readonly #guard: Context['guard'];
  #stampReader: StampReader | undefined;
  // An access log's stamps state their year and zone.
  readonly #stamps = (): StampReader => (this.#stampReader ??= new StampReader({ reference: 0, timeZone: 'UTC' }));

  constructor(custom: readonly Format[], sites: Sites, guard: Context['guard']) {
    this.#custom = custom;
    this.#sites = sites;
    this.#guard = guard;
  }

  /** Whether there is an access line near the start or the end. It keeps other logs cheap. */
  isAccessLog(text: string): boolean {
    let start = 0;
    let end = text.length - 1;
    for (let tried = 0; tried < LINES_SNIFFED && start < end; tried++) {
      const firstEnd = text.indexOf('\n', start);
      const lastStart = text.lastIndexOf('\n', end - 1) + 1;
      if (this.#isRequest(text.slice(start, firstEnd + 1)) || this.#isRequest(text.slice(lastStart, end + 1)))
        return true;
      start = firstEnd + 1;
      end = lastStart - 1;
    }
    return false;
  }

  /** Calls `take` with each request and the index of its line, and gives how many there were. */
  read({ text, origin, live, time, times, firstLine }: Lines, take: (request: Request, index: number) => void): number {
    const logsSite = this.#sites.ofLog(origin);
    let recognised = 0;
    for (let start = 0, index = 0, end; (end = text.indexOf('\n', start)) >= 0; start = end + 1, index++) {
      const request = this.#parse(text, start, end);
      if (!request) continue;
      recognised++;
      request.time = live ? time : (times?.[index] ?? request.time);
      request.live = live;
      request.origin = origin;
      if (firstLine !== undefined) request.line = firstLine + index;
      request.site = logsSite || (request.site && this.#sites.ofHost(request.site));
      take(request, index);
    }
    return recognised;
  }

  /** Puts the client in place of a trusted proxy. Gives false if the proxy named none. */
  findClient(request: Request): boolean {
    if (!this.#guard.isTrustedProxy(request.address)) return true;
    const client = forwardedClient(request.forwarded, (address) => this.#guard.isTrustedProxy(address));
    if (client) request.address = client;
    return client !== undefined;
  }

  #isRequest(line: string): boolean {
    return (this.#custom.length > 0 || line.includes('"')) && this.#parse(line, 0, line.length - 1) !== undefined;
  }

  #parse(text: string, start: number, lineEnd: number): Request | undefined {
    const end = text.charCodeAt(lineEnd - 1) === 13 ? lineEnd - 1 : lineEnd;
    for (const format of this.#custom) {
      const request = format(text, start, end, this.#stamps);
      if (request) return request;
    }
    return readCommon(text, start, end, this.#stamps) ?? readJson(text, start, end, this.#stamps);
  }
}
