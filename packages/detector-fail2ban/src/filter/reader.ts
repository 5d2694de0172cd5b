import { Network, type Explanation, type Lines, type Status } from '@merlon/core';
import type { Stamp } from './dates.js';
import type { Filter } from './filter.js';
import { Matcher, type Hit } from './matcher.js';
import { isSameText } from './same-text.js';
import { Sessions } from './sessions.js';
import { Times } from './times.js';

const WIDEST = { 4: 8, 6: 16 };

export interface Failure {
  hit: Hit;
  address: Network;
  user: string | undefined;
  /** Absent for backlog that does not say when it was written. */
  time: number | undefined;
}

export interface Reading {
  hits: Hit[];
  failures: Failure[];
  understood: number;
  tooSlow: number;
}

/** One filter on one log: turns its lines into failures. */
export class Reader {
  readonly #matcher: Matcher;
  readonly #sessions: Sessions;
  readonly #times: Times;
  readonly #status: Status;
  #latest: { host: string; address: Network | undefined } | undefined;
  #reference = 0;

  constructor(filter: Filter, zone: string | undefined, { origin, timeZone }: Lines, status: Status) {
    this.#matcher = new Matcher(filter, origin.startsWith('journal:'));
    this.#sessions = new Sessions((count) => status.count('connections forgotten early', count));
    this.#times = new Times(zone, timeZone);
    this.#status = status;
  }

  /** The time of the last stamp. */
  get reached(): number | undefined {
    return this.#timeOf(this.#matcher.lastStamp);
  }

  read(lines: Lines): Reading {
    const { hits, stamped, tooSlow } = this.#matcher.read(lines.text);
    const failures: Failure[] = [];
    this.#reference = lines.time;
    for (const hit of hits) {
      if (hit.isIgnored) continue;
      const time = lines.live ? lines.time : (lines.times?.[hit.index] ?? this.#timeOf(hit.stamp));
      const who = this.#sessions.join(hit.fields, time ?? lines.time);
      if (who?.host === undefined) continue;
      const address = this.#addressOf(who.length === undefined ? who.host : `${who.host}/${who.length}`);
      if (address) failures.push({ hit, address, time, user: who.user });
      else this.#status.count('failures with no address to ban');
    }
    this.#sessions.settle();
    return { hits, failures, tooSlow, understood: stamped };
  }

  #timeOf(stamp: Stamp | undefined): number | undefined {
    return stamp && this.#times.read(stamp, this.#reference);
  }

  #addressOf(host: string): Network | undefined {
    if (!this.#latest || !isSameText(host, this.#latest.host)) {
      const network = Network.parse(host.startsWith('[') ? host.replace(/[[\]]/g, '') : host);
      this.#latest = { host, address: network && network.length >= WIDEST[network.family] ? network : undefined };
    }
    return this.#latest.address;
  }
}

/** What became of each line that fits a failregex, by its place in the chunk. */
export function explain({ hits, failures }: Reading, service: string): [number, Explanation][] {
  const blamed = new Map(failures.map(({ hit, address }) => [hit, address]));
  return hits.map((hit) => {
    const { host, user } = hit.fields;
    const fields = { ...(host && { address: host }), ...(user && { user }) };
    const address = blamed.get(hit)?.toString();
    const idle = hit.fields.isNoFailure
      ? 'the filter marks it as no failure'
      : 'it names no address that can be banned';
    const outcome = address
      ? `a failure of ${address}`
      : `no event: ${hit.isIgnored ? 'it fits an ignoreregex' : idle}`;
    const rule = { name: hit.pattern.name, pattern: hit.pattern.source, fields };
    return [
      hit.index,
      { line: hit.line.trimEnd(), envelope: {}, message: hit.subject.trimEnd(), service, rule, outcome },
    ];
  });
}
