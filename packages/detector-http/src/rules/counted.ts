import { formatDuration, type Report } from '@merlon/core';
import { Accumulator, type Bounds } from '@merlon/patterns';
import type { Request } from '../request.js';
import type { Definition } from './built-in.js';
import { BusyClients } from './busy-clients.js';
import { clientKey, eventOf, type Filter, type Rule } from './rule.js';
import type { Blame, Witness } from './witness.js';

const DOUBT = 2;
const STANDINGS = {
  sure: 'It counts towards the limit.',
  doubtful: 'It counts towards twice the limit, since someone else may have caused it.',
  none: 'It is not counted: it seems to come from a visitor or a well-known robot.',
};

/** A built-in rule that counts one client's requests. */
export class CountedRule implements Rule {
  readonly name: string;
  readonly summary: string;
  readonly fits: Filter;
  readonly #definition: Definition;
  readonly #witness: Witness;
  readonly #busy: BusyClients | undefined;
  readonly #sure: Accumulator<Request>;
  /** Requests that someone else may have caused are counted apart, and to a higher limit. */
  readonly #doubtful: Accumulator<Request>;

  constructor(name: string, definition: Definition, fits: Filter, witness: Witness, bounds: Bounds) {
    const { count, within, distinct } = definition;
    this.name = name;
    this.fits = fits;
    this.#definition = definition;
    this.#witness = witness;
    this.summary = this.#describe(count);
    this.#busy = definition.isBroad ? new BusyClients(Math.floor(count / 100), within) : undefined;
    const options = { ...bounds, key: clientKey, within, distinct };
    this.#sure = new Accumulator({ ...options, count });
    this.#doubtful = new Accumulator({ ...options, count: count * DOUBT });
  }

  see(request: Request, report: Report): void {
    if (this.#busy?.admits(request) === false || !this.fits(request)) return;
    const { kind = 'probe' } = this.#definition;
    const verdict = this.#blame(request);
    if (verdict === 'none') return;
    const isSure = verdict === 'sure';
    if (!(isSure ? this.#sure : this.#doubtful).add(request)) return;
    const count = this.#definition.count * (isSure ? 1 : DOUBT);
    report(
      eventOf(this.name, `${isSure ? this.summary : this.#describe(count)}, the last`, request, {
        kind,
        count,
        forgeable: !isSure || undefined,
      }),
    );
  }

  standing(request: Request): string {
    return STANDINGS[this.#blame(request)];
  }

  #blame(request: Request): Blame {
    return this.#definition.blame?.(request, this.#witness) ?? this.#witness.blame(request);
  }

  #describe(count: number): string {
    return `${count} ${this.#definition.what} in ${formatDuration(this.#definition.within)}`;
  }
}
