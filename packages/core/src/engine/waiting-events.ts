import type { Network } from '../address/network.js';
import type { Event } from '../api/events.js';
import { detach } from '../text/hostile.js';

export const LONGEST_EVIDENCE = 1000;
export const LONGEST_NAME = 256;
// Each keeps its chunk of the log in memory.
const MOST_RAW_BATCHES = 16;

/** The events that wait for the store, cut to what it keeps of them. */
export class WaitingEvents {
  readonly #countryOf: (network: Network) => string | undefined;
  #copies: Event[] = [];
  #raw: (readonly Event[])[] = [];
  size = 0;

  constructor(countryOf: (network: Network) => string | undefined) {
    this.#countryOf = countryOf;
  }

  /** While `isBanning`, the copying is put off, so that the rest of a burst is banned first. */
  add(events: readonly Event[], isBanning: boolean): void {
    this.size += events.length;
    if (this.#raw.push(events) > MOST_RAW_BATCHES || !isBanning) this.#copy();
  }

  take(): Event[] {
    this.#copy();
    const events = this.#copies;
    this.#copies = [];
    this.size = 0;
    return events;
  }

  putBack(events: readonly Event[]): void {
    this.#copies = events.concat(this.#copies);
    this.size += events.length;
  }

  #copy(): void {
    let previous: Event | undefined;
    for (const events of this.#raw.splice(0)) {
      for (const event of events) {
        const country = previous?.address === event.address ? previous.country : this.#countryOf(event.address);
        this.#copies.push((previous = copyOf(event, country)));
      }
    }
  }
}

export function clip(text: string | undefined, length: number): string | undefined {
  // Databases refuse a NUL, or cut the text at it.
  return text && detach(text.slice(0, length).replaceAll('\0', '\ufffd'));
}

// Field by field, since a spread of events of many shapes takes several times as long.
function copyOf(event: Event, country: string | undefined): Event {
  return {
    time: event.time,
    service: event.service,
    rule: event.rule,
    kind: event.kind,
    address: event.address,
    browser: event.browser,
    user: clip(event.user, LONGEST_NAME),
    site: clip(event.site, LONGEST_NAME),
    count: event.count,
    evidence: clip(event.evidence, LONGEST_EVIDENCE),
    span: event.span,
    origin: event.origin,
    line: event.line,
    forgeable: event.forgeable,
    peer: event.peer,
    weight: event.weight,
    detector: event.detector,
    country,
  } satisfies Record<keyof Event, unknown>;
}
