import { printable, type Status } from '@merlon/core';
import { FIRST_ORDINARY_UID } from './accounts.js';
import { FIELDS, textOf, type Entry } from './entry.js';
import type { Selection } from './selection.js';
import { runsOthersCode } from './units.js';

/** By field, the values of which it must have one. */
type Terms = Map<string, string[]>;

/** Picks entries by journalctl's own matches, and sorts them by the names of those that they fit. */
export class Matches implements Selection {
  readonly matches: string[];
  readonly #named: [name: string, alternatives: Terms[]][];
  readonly #status: Status;

  constructor(named: Record<string, string[]>, status: Status) {
    this.#status = status;
    this.#named = Object.entries(named).map(([name, words]) => [name, alternativesOf(words)]);
    const all = this.#named.flatMap(([, alternatives]) => alternatives);
    const fields = new Set([...FIELDS.split(','), ...all.flatMap((terms) => [...terms.keys()])]);
    const words = all.flatMap((terms) => [
      '+',
      ...[...terms].flatMap(([field, values]) => values.map((value) => `${field}=${value}`)),
    ]);
    const wantsAll = all.some((terms) => terms.size === 0);
    this.matches = [`--output-fields=${[...fields].join()}`, ...(wantsAll ? [] : words.slice(1))];
  }

  linesOf(entries: Entry[]): [origin: string, lines: string[]][] {
    const trusted = entries.filter(isOfTheSystem);
    if (trusted.length < entries.length)
      this.#status.count('entries refused for their sender', entries.length - trusted.length);
    const readable = trusted.filter(({ message }) => message !== undefined);
    if (readable.length < trusted.length)
      this.#status.count('unreadable entries skipped', trusted.length - readable.length);
    return this.#named.map(([name, alternatives]) => [
      `journal:${name}`,
      readable.filter((entry) => alternatives.some((terms) => fits(entry, terms))).map(toLine),
    ]);
  }
}

function alternativesOf(words: string[]): Terms[] {
  const alternatives: Terms[] = [new Map<string, string[]>()];
  for (const word of words) {
    const [, field, value] = /^(\w+)=(.*)/s.exec(word) ?? [];
    const terms = alternatives.at(-1)!;
    if (field === undefined) alternatives.push(new Map());
    else terms.set(field, [...(terms.get(field) ?? []), value!]);
  }
  const filled = alternatives.filter(({ size }) => size > 0);
  return filled.length > 0 ? filled : [alternatives[0]!];
}

function fits({ fields }: Entry, terms: Terms): boolean {
  for (const [field, values] of terms) if (!values.some((value) => value === textOf(fields[field]))) return false;
  return true;
}

/** Anyone can give a process the name of a service. The kernel's own entries have no uid. */
function isOfTheSystem({ uid = 0, unit = '' }: Entry): boolean {
  return uid < FIRST_ORDINARY_UID || (unit.endsWith('.service') && !runsOthersCode(unit));
}

function toLine({ time, host, program, pid, message = '' }: Entry): string {
  const tag = `${program.replace(/[\s:[\]]/g, '_')}${pid === '0' ? '' : `[${pid}]`}`;
  return `${new Date(time / 1000).toISOString()} ${host} ${printable(`${tag}: ${message.trimEnd()}`)}\n`;
}
