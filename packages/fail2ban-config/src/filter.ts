import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { printable, UsageError } from '@merlon/core';
import { parseCalls, type Call } from './calls.js';
import { Definition } from './definition.js';
import { linesOf } from './ini.js';
import { Layers } from './layers.js';

const MOST_LINES = 1000;

/** A filter with all its substitutions made. The patterns are in Python's syntax. */
export interface FilterText {
  name: string;
  options: ReadonlyMap<string, string>;
  /** The files that it was read from, and the includes that are not there. */
  files: string[];
  missing: string[];
  prefregex?: string;
  failregex: string[];
  ignoreregex: string[];
  datepattern: string[];
  /** Words as journalctl takes them. */
  journalmatch: string[];
  maxlines: number;
  /** Any of its keys, whatever the jail's are. */
  get(key: string): string | undefined;
}

export function readFilter(folder: string, call: Call, logtype: 'file' | 'journal'): FilterText {
  const stem = resolve(folder, 'filter.d', call.name);
  const layers = Layers.of(stem);
  if (layers.files.length === 0) throw new UsageError(`there is no ${printable(stem)}.conf.`);
  return filterOf(layers, call, logtype);
}

/** `FILE` or `FILE[options]`, from `base`. A bare name that is no file there means that filter in `folder`. */
export function readFilterFile(argument: string, base: string, folder: string): FilterText {
  const isPlain = existsSync(resolve(base, argument)) || !argument.includes('[');
  const file = isPlain ? argument : argument.slice(0, argument.indexOf('['));
  const { options } = parseCalls(`filter${argument.slice(file.length)}`)[0]!;
  const path = resolve(base, file);
  const name = basename(file).replace(/\.(?:conf|local)$/, '');
  const stem = join(dirname(path), name);
  if (!/[/.]/.test(file) && !existsSync(path)) return readFilter(folder, { name, options }, 'file');
  const isLayered = existsSync(path) ? stem !== path : stem === path && existsSync(`${stem}.conf`);
  return filterOf(isLayered ? Layers.of(stem) : new Layers([path]), { name, options }, 'file');
}

/** The keys that a filter and a jail both may have. */
export function patternsOf(
  get: (key: string) => string | undefined,
): Omit<FilterText, keyof Call | 'files' | 'missing' | 'get'> {
  const maxlines = get('maxlines') || '1';
  if (!/^\d+$/.test(maxlines) || +maxlines < 1 || +maxlines > MOST_LINES)
    throw new UsageError(`maxlines: "${printable(maxlines)}" is not a number from 1 to ${MOST_LINES}.`);
  return {
    prefregex: get('prefregex')?.trim() || undefined,
    failregex: linesOf(get('failregex')),
    ignoreregex: linesOf(get('ignoreregex')),
    datepattern: linesOf(get('datepattern')),
    journalmatch: linesOf(get('journalmatch'))
      .flatMap((line) => ['+', ...wordsOf(line)])
      .slice(1),
    maxlines: Number(maxlines),
  };
}

function filterOf(layers: Layers, { name, options }: Call, logtype: string): FilterText {
  const hasOwnType = ['Definition', 'Init'].some((section) => layers.values(section, 'logtype').length > 0);
  const definition = new Definition(layers, hasOwnType ? options : new Map([['logtype', logtype], ...options]));
  const get = (key: string): string | undefined => definition.get(key);
  return {
    name,
    options,
    get,
    files: layers.files,
    missing: [...layers.missing],
    ...patternsOf(get),
  };
}

function wordsOf(line: string): string[] {
  return (line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}
