import { printable, UsageError } from '@merlon/core';
import type { Layers } from './layers.js';
import { requireModest, Scope } from './scope.js';

const DEEPEST = 25;
// Not after "(?P", where the brackets hold the name of a group.
const TAG = /(?<!\(\?P)<([^\s<>]{1,200})>/g;
const OF_THE_PATTERN = /^(?:HOST|ADDR|IP4|IP6|DNS|CIDR|SUBNET|SKIPLINES|\/?F-.*)$/;

/** A filter or an action: its [Definition], under its [Init], under the options that a jail gives it. */
export class Definition {
  readonly #layers: Layers;
  readonly #options: ReadonlyMap<string, string>;
  readonly #scope: Scope;
  readonly #own: Scope;
  #steps = 0;

  constructor(layers: Layers, options: ReadonlyMap<string, string>, fallback?: (name: string) => string | undefined) {
    this.#layers = layers;
    this.#options = options;
    const plain = new Scope(layers, 'Definition', { given: options, fallback });
    const init = new Scope(layers, 'Init', { fallback: (name) => plain.get(name) });
    const initial = [...(layers.sections.get('Init')?.keys() ?? [])].map((key) => [key, init.get(key)!] as const);
    this.#own = new Scope(layers, 'Definition', { given: new Map(initial), fallback });
    this.#scope = new Scope(layers, 'Definition', { given: new Map([...initial, ...options]), fallback });
  }

  /** The value with `%(name)s` and `<name>` filled in. Tags that name nothing stay. */
  get(key: string): string | undefined {
    this.#steps = 0;
    const value = this.#scope.get(key);
    return value === undefined ? undefined : this.#fill(value, [key]);
  }

  #fill(value: string, chain: readonly string[]): string {
    // In rounds, since one tag may stand inside the name of another.
    for (let text = value; ;) {
      let length = text.length;
      let hasChanged = false;
      text = text.replace(TAG, (whole, name: string) => {
        const inner = OF_THE_PATTERN.test(name) ? undefined : this.#lookUp(name);
        if (inner === undefined) return whole;
        if (chain.includes(name) || chain.length > DEEPEST)
          throw new UsageError(`${chain[0]}: <${printable(name)}> refers to itself.`);
        const filled = this.#fill(inner, [...chain, name]);
        requireModest(chain[0]!, ++this.#steps, (length += filled.length));
        hasChanged = true;
        return filled;
      });
      if (!hasChanged) return text;
    }
  }

  #lookUp(name: string): string | undefined {
    if (name.startsWith('known/')) return this.#own.get(name.slice('known/'.length));
    const [section, key] = name.split('/');
    if (key === undefined) return this.#scope.get(name);
    if (!this.#layers.sections.has(section!)) return undefined;
    const given = new Map([...this.#options].filter(([option]) => option !== key));
    return new Scope(this.#layers, section!, { given, fallback: (other) => this.#scope.get(other) }).get(key);
  }
}
