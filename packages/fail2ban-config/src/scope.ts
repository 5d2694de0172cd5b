import { printable, UsageError } from '@merlon/core';
import type { Layers } from './layers.js';

const LONGEST_VALUE = 2 ** 20;
const MOST_STEPS = 50_000;
const DEEPEST = 50;

/** One of the values that a key was given, and those that it replaced. */
interface Found {
  key: string;
  values: readonly string[];
}

export interface Surroundings {
  /** Finished values that beat the files', such as a filter's options. */
  given?: ReadonlyMap<string, string>;
  /** Finished values for the names that no file defines. */
  fallback?: (name: string) => string | undefined;
}

/** The keys of one section, with `%(name)s` filled in. */
export class Scope {
  readonly #layers: Layers;
  readonly #section: string;
  readonly #around: Surroundings;
  #steps = 0;

  constructor(layers: Layers, section: string, around: Surroundings = {}) {
    this.#layers = layers;
    this.#section = section;
    this.#around = around;
  }

  /** `name` may be `key`, `section/key`, `default/key` or `known/key`. */
  get(name: string): string | undefined {
    this.#steps = 0;
    return this.#resolve(name, []);
  }

  #resolve(name: string, chain: readonly Found[]): string | undefined {
    const given = this.#around.given?.get(name.toLowerCase());
    if (given !== undefined) return given;
    if (name === '__name__') return this.#section;
    const found = this.#find(name, chain.at(-1));
    if (found.values.length === 0) return this.#around.fallback?.(name.toLowerCase());
    const { key } = chain[0] ?? found;
    if (chain.length > DEEPEST) throw new UsageError(`${key}: %(${printable(name)})s refers to itself.`);
    let length = 0;
    return found.values.at(-1)!.replace(/%%|%\(([^()]{1,200})\)s/g, (_, inner: string | undefined) => {
      if (inner === undefined) return '%';
      const value = this.#resolve(inner, [...chain, found]);
      if (value === undefined) throw new UsageError(`${key}: %(${printable(inner)})s is not defined anywhere.`);
      requireModest(key, ++this.#steps, (length += value.length));
      return value;
    });
  }

  #find(name: string, asker: Found | undefined): Found {
    const slash = name.indexOf('/');
    const [where, key] = [name.slice(0, Math.max(0, slash)), name.slice(slash + 1).toLowerCase()];
    const valuesIn = (section: string): string[] => [
      ...this.#layers.values('DEFAULT', key),
      ...(section === 'DEFAULT' ? [] : this.#layers.values(section, key)),
    ];
    if (where === '') return { key, values: valuesIn(this.#section) };
    if (where.toLowerCase() === 'default') return { key, values: valuesIn('DEFAULT') };
    if (where !== 'known') return { key, values: this.#layers.sections.has(where) ? valuesIn(where) : [] };
    if (asker?.key === key) return { key, values: asker.values.slice(0, -1) };
    const values = valuesIn(this.#section);
    return { key, values: values.length > 1 ? values.slice(0, -1) : values };
  }
}

/** A few lines that name each other can expand to gigabytes. */
export function requireModest(key: string, steps: number, length: number): void {
  if (steps > MOST_STEPS || length > LONGEST_VALUE)
    throw new UsageError(`${key}: it grows past 1 MB or ${MOST_STEPS} substitutions.`);
}
