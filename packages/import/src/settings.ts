import { readFileSync, statSync } from 'node:fs';
import { decodeFile, messageOf, printable, SECOND, UsageError } from '@merlon/core';
import { duration, type Draft } from './draft.js';

const LARGEST_FILE = 2 ** 20;
const LARGEST_NUMBER = 2 ** 31 - 1;

/** A file of `key=value` lines. It notes which keys were asked for, so that all others can be listed. */
export class Settings {
  readonly #path: string;
  readonly #entries = new Map<string, { key: string; value: string; line: number }>();
  readonly #asked = new Set<string>();

  /** `rename` gives the name to file a key under, from its lower-cased self and the `[section]` above it. */
  constructor(path: string, rename: (key: string, section: string) => string = (key) => key) {
    this.#path = path;
    let section = '';
    for (const [index, raw] of readSmall(path).split('\n').entries()) {
      const line = raw.trim();
      if (line === '' || /^[#;]/.test(line)) continue;
      const title = /^\[(.*)\]$/.exec(line)?.[1];
      const [, key, rest] = /^\$?([\w.[\]]+)\s*=(.*)/s.exec(line) ?? [];
      if (title !== undefined) section = title.toLowerCase();
      else if (key === undefined)
        throw new UsageError(`${path}:${index + 1}: this is not key=value. Correct it, or start it with #.`);
      else this.#entries.set(rename(key.toLowerCase(), section), { key, value: valueOf(rest!), line: index + 1 });
    }
  }

  text(key: string): string | undefined {
    this.#asked.add(key);
    return this.#entries.get(key)?.value || undefined;
  }

  words(key: string): string[] | undefined {
    return this.text(key)
      ?.split(/[\s,]+/)
      .filter(Boolean);
  }

  /** `text` is for one of several numbers in the value. */
  number(
    key: string,
    { least = 1, most = LARGEST_NUMBER, whole = true } = {},
    text = this.text(key),
  ): number | undefined {
    if (text === undefined) return undefined;
    const value = /^\d*\.?\d+$/.test(text) ? Number(text) : NaN;
    if (value >= least && value <= most && (!whole || Number.isInteger(value))) return value;
    return this.refuse(key, `a ${whole ? 'whole ' : ''}number from ${least} to ${most}`);
  }

  duration(key: string, unit = SECOND): string | undefined {
    const amount = this.number(key, { least: 0.1, most: (10 * 365 * 86_400 * SECOND) / unit, whole: false });
    return amount === undefined ? undefined : duration(Math.round(amount * unit));
  }

  isOn(key: string, text = this.text(key)): boolean | undefined {
    if (text === undefined) return undefined;
    return /^(?:[1-9]|yes|on|true)$/i.test(text) || (!/^(?:0|no|off|false)$/i.test(text) && this.refuse(key, '0 or 1'));
  }

  refuse(key: string, wanted: string): never {
    const { key: written, value, line } = this.#entries.get(key)!;
    throw new UsageError(`${this.#path}:${line}: ${written}: "${printable(value.slice(0, 60))}" is not ${wanted}.`);
  }

  /** Lists the keys that no one asked for: never their values, which may be secret. */
  listRest(draft: Draft, tool: string, reasons: [keys: RegExp, reason: string][]): void {
    const rest = [...this.#entries].filter(([name]) => !this.#asked.has(name));
    const reasonOf = (name: string): string | undefined => reasons.find(([keys]) => keys.test(name))?.[1];
    if (rest.length === this.#entries.size && !rest.some(([name]) => reasonOf(name)))
      throw new UsageError(`${this.#path} has none of the keys of ${tool}'s config.`);
    const set = rest.filter(([, { value }]) => value !== '');
    for (const reason of new Set(set.map(([name]) => reasonOf(name)))) {
      const keys = set.flatMap(([name, { key }]) => (reasonOf(name) === reason ? key : []));
      draft.leftOut.add(`${keys.join(', ')}: ${reason ?? 'not known to Merlon.'}`);
    }
  }
}

function valueOf(written: string): string {
  const text = written.trim();
  const quoted = /^(["'])(.*?)\1;?(?:\s*#.*)?$/s.exec(text)?.[2];
  return (
    quoted ??
    text
      .split(/(?<=^|\s)#/, 1)[0]!
      .trim()
      .replace(/;$/, '')
  ).trim();
}

function readSmall(path: string): string {
  try {
    if (statSync(path).size > LARGEST_FILE) throw new Error('it is over 1 MB');
    return decodeFile(readFileSync(path));
  } catch (error) {
    throw new UsageError(`${path} cannot be read: ${messageOf(error)}`);
  }
}
