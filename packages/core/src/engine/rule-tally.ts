import type { Event, EventKind } from '../api/events.js';
import { isoTime, matchedPart } from '../ledger/describe.js';

const MOST_RULES = 2000;

export interface RuleFigures {
  /** As `service:rule`. */
  rule: string;
  kind: EventKind;
  count: number;
  last: { time: string; address: string; user?: string; matched?: string };
}

/** How often each rule has matched, and its latest match. */
export class RuleTally {
  readonly #byService = new Map<string, Map<string, { count: number; last: Event }>>();
  #size = 0;

  add(events: readonly Event[]): void {
    let count = 0;
    for (let at = 0; at < events.length; at++) {
      const event = events[at]!;
      const next = at + 1 < events.length ? events[at + 1] : undefined;
      count += event.count;
      // Events come in runs of one rule.
      if (next?.rule === event.rule && next.service === event.service) continue;
      this.#addRun(event, count);
      count = 0;
    }
  }

  /** The busiest first. */
  read(): RuleFigures[] {
    const all = [...this.#byService.values()].flatMap((rules) => [...rules.values()]);
    return all
      .sort((a, b) => b.count - a.count)
      .map(({ count, last }) => ({
        rule: `${last.service}:${last.rule}`,
        kind: last.kind,
        count,
        last: {
          time: isoTime(last.time),
          address: last.address.toString(),
          user: last.user,
          matched: matchedPart(last),
        },
      }));
  }

  #addRun(last: Event, count: number): void {
    const rules = this.#byService.get(last.service);
    const known = rules?.get(last.rule);
    if (known) {
      known.count += count;
      known.last = last;
    } else if (this.#size++ < MOST_RULES) {
      this.#byService.set(last.service, new Map(rules).set(last.rule, { count, last }));
    }
  }
}
