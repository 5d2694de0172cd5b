import { clientOf, detach, type Event, type Network, type Report } from '@merlon/core';
import type { Key } from '@merlon/patterns';
import { summaryOf, type Request } from '../request.js';

export const SERVICE = 'http';

let last: { address?: Network; key: Network['bits'] } = { key: 0 };

export type Filter = (request: Request) => boolean;
export type KeyOf = (request: Request) => Key | undefined;

export interface Rule {
  name: string;
  /** What it waits for, for a person: "3 scanner paths in 10m". */
  summary: string;
  /** Whether this request is of the kind that it looks for. It changes nothing. */
  fits: Filter;
  /** For `explain`: how a request that fits is counted. */
  standing?(request: Request): string;
  see(request: Request, report: Report): void;
  /** Nothing from before `time` is still to come. */
  advance?(time: number, report: Report): void;
}

export function eventOf(rule: string, what: string, request: Request, more?: Partial<Event>): Event {
  const { time, address, site, origin, line } = request;
  return {
    time,
    service: SERVICE,
    rule,
    kind: 'probe',
    address,
    count: 1,
    origin,
    line,
    site: site === '' ? undefined : detach(site),
    evidence: detach(`${what}: ${summaryOf(request)}`),
    ...more,
  };
}

/** Equal for the requests of one client. */
export function clientKey({ address }: Request): number | bigint {
  if (typeof address.bits === 'number') return address.bits;
  // A client's lines come in runs, and each rule asks.
  if (address !== last.address) {
    last = { address, key: clientOf(address).isAddress ? address.bits : address.bits >> 64n };
  }
  return last.key;
}

export function prefixOf({ address }: Request): Network {
  return address.family === 4 ? address.widen(24) : clientOf(address, 48);
}
