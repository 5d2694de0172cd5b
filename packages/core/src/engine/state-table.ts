import type { State } from '../api/plugin.js';
import type { StateRow } from '../api/store.js';

/** One owner's state, and which of its keys the store has yet to hear of. */
export class StateTable {
  readonly #values = new Map<string, unknown>();
  /** For each, whether the store has never had it. */
  readonly #changed = new Map<string, boolean>();
  readonly #owner: string;
  readonly #onChange: () => void;

  constructor(owner: string, onChange: () => void) {
    this.#owner = owner;
    this.#onChange = onChange;
  }

  restore(key: string, json: string): void {
    this.#values.set(key, JSON.parse(json));
  }

  view(beforeCommit: State['beforeCommit']): State {
    return {
      get: <T>(key: string) => this.#values.get(key) as T | undefined,
      set: (key, value) => {
        const { size } = this.#values;
        this.#values.set(key, value);
        if (!this.#changed.has(key)) this.#changed.set(key, this.#values.size > size);
        this.#onChange();
      },
      delete: (key) => {
        if (!this.#values.delete(key)) return;
        // A key that comes and goes between two commits leaves nothing behind, or a flood would pile them up.
        if (this.#changed.get(key)) this.#changed.delete(key);
        else this.touch(key);
      },
      entries: <T>() => this.#values.entries() as Iterable<[string, T]>,
      beforeCommit,
    };
  }

  touch(key: string): void {
    this.#changed.set(key, false);
    this.#onChange();
  }

  touchAll(): void {
    for (const key of this.#values.keys()) this.#changed.set(key, false);
  }

  /** `onError` hears of a value that is not JSON, so that it cannot spoil the commit of the rest. */
  takeChanges(onError: (error: unknown) => void): StateRow[] {
    const rows: StateRow[] = [];
    for (const key of this.#changed.keys()) {
      try {
        rows.push({ owner: this.#owner, key, json: JSON.stringify(this.#values.get(key)) });
      } catch (error) {
        onError(error);
      }
    }
    this.#changed.clear();
    return rows;
  }
}

export const NO_STATE: State = {
  get: () => undefined,
  set() {},
  delete() {},
  entries: () => [],
  beforeCommit() {},
};
