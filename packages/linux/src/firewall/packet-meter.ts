import type { State } from '@merlon/core';

interface Saved {
  version: 1;
  /** What each counter stood at. Kept, since a counter may outlive the daemon. */
  last: Record<string, number>;
  untaken: number;
}

/** Turns readings of a firewall's counters, which start over at times, into packets that are counted once. */
export class PacketMeter {
  readonly #state: State;
  readonly #saved: Saved;
  // Readings overlap with each other and with changes. One that was overtaken is not believed.
  readonly #turns = new Map<string, number>();
  readonly #zeroing = new Set<string>();

  /** It keeps the key `packets` in this state. */
  constructor(state: State) {
    this.#state = state;
    this.#saved = state.get<Saved>('packets') ?? { version: 1, last: {}, untaken: 0 };
  }

  /** Call it before asking the firewall, and call what it gives with the count. */
  begin(counter: string): (count: number) => void {
    const turn = this.#nextTurn(counter);
    return (count) => {
      if (turn === this.#turns.get(counter) && !this.#zeroing.has(counter)) this.#see(counter, count);
    };
  }

  /** Takes a last reading, if it can, and then runs a change that deletes the counter or sets it to zero. */
  async zero<T>(counter: string, read: () => Promise<number>, change: () => Promise<T>): Promise<T> {
    this.#zeroing.add(counter);
    try {
      this.#see(counter, await read().catch(() => this.#saved.last[counter] ?? 0));
      const result = await change();
      this.#see(counter, 0);
      return result;
    } finally {
      this.#zeroing.delete(counter);
      this.#nextTurn(counter);
    }
  }

  /** The packets since the last call. */
  take(): number {
    const { untaken } = this.#saved;
    if (untaken > 0) this.#state.set('packets', Object.assign(this.#saved, { untaken: 0 }));
    return untaken;
  }

  #nextTurn(counter: string): number {
    const turn = (this.#turns.get(counter) ?? 0) + 1;
    this.#turns.set(counter, turn);
    return turn;
  }

  #see(counter: string, count: number): void {
    const last = this.#saved.last[counter] ?? 0;
    if (count === last) return;
    this.#saved.last[counter] = count;
    this.#saved.untaken += count > last ? count - last : count;
    this.#state.set('packets', this.#saved);
  }
}
