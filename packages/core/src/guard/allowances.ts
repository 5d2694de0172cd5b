import { Network } from '../address/network.js';
import type { State } from '../api/plugin.js';
import type { Guard, Protection } from './guard.js';

export interface Allowance {
  network: Network;
  until: number;
}

/** What the operator allowed with `merlon allow`. */
export class Allowances {
  readonly #state: State;
  readonly #guard: Guard;

  constructor(state: State, guard: Guard) {
    this.#state = state;
    this.#guard = guard;
  }

  list(): Allowance[] {
    return [...this.#state.entries<{ until?: number }>()].map(([network, { until = Infinity }]) => ({
      network: Network.from(network),
      until,
    }));
  }

  add(networks: readonly Network[], until: number): void {
    for (const network of networks) this.#state.set(network.toString(), until === Infinity ? {} : { until });
    this.apply();
  }

  /** Gives those that were there to remove. */
  remove(networks: readonly Network[]): Network[] {
    const present = networks.filter((network) => this.#state.get(network.toString()));
    for (const network of present) this.#state.delete(network.toString());
    if (present.length > 0) this.apply();
    return present;
  }

  shift(by: number): void {
    for (const { network, until } of this.list())
      if (until !== Infinity) this.#state.set(network.toString(), { until: until + by });
  }

  expire(now: number): void {
    const over = [...this.#state.entries<{ until?: number }>()].filter(([, { until = Infinity }]) => until <= now);
    this.remove(over.map(([network]) => Network.from(network)));
  }

  apply(): void {
    this.#guard.set(
      'hand',
      this.list().map(({ network }): Protection => [network, 'allowed by hand']),
    );
  }
}
