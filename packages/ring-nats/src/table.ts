import type { State } from '@merlon/core';

/** The part of the plugin's state whose keys begin with one word. */
export class Table<Row> {
  readonly #state: State;
  readonly #prefix: string;
  #size: number;

  constructor(state: State, word: string) {
    this.#state = state;
    this.#prefix = `v1 ${word} `;
    this.#size = this.entries().length;
  }

  get size(): number {
    return this.#size;
  }

  get(key: string): Row | undefined {
    return this.#state.get(this.#prefix + key);
  }

  set(key: string, row: Row): void {
    if (this.get(key) === undefined) this.#size++;
    this.#state.set(this.#prefix + key, row);
  }

  delete(key: string): void {
    if (this.get(key) !== undefined) this.#size--;
    this.#state.delete(this.#prefix + key);
  }

  entries(): [string, Row][] {
    const found: [string, Row][] = [];
    for (const [key, row] of this.#state.entries<Row>())
      if (key.startsWith(this.#prefix)) found.push([key.slice(this.#prefix.length), row]);
    return found;
  }
}
