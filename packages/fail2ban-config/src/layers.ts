import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { codeOf, decodeFile, messageOf, UsageError } from '@merlon/core';
import { linesOf, parseIni } from './ini.js';

const LARGEST_FILE = 4 * 2 ** 20;
const MOST_FILES = 2000;

/** Files that are laid over each other, with all that they include. */
export class Layers {
  /** By section and key, each value that it was given, the one in force last. */
  readonly sections = new Map<string, Map<string, string[]>>();
  readonly files: string[] = [];
  /** Includes that are not there, other than the optional `.local` ones. */
  readonly missing = new Set<string>();

  /** `STEM.conf`, `STEM.d/*.conf`, `STEM.local` and `STEM.d/*.local`, as far as they exist. */
  static of(stem: string): Layers {
    const more = statSync(`${stem}.d`, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(`${stem}.d`).sort() : [];
    const paths = ['.conf', '.local'].flatMap((ending) => [
      stem + ending,
      ...more.filter((name) => name.endsWith(ending) && !name.startsWith('.')).map((name) => join(`${stem}.d`, name)),
    ]);
    return new Layers(paths.filter((path) => existsSync(path)));
  }

  constructor(paths: readonly string[]) {
    for (const path of paths) this.#add(path, []);
  }

  values(section: string, key: string): readonly string[] {
    return this.sections.get(section)?.get(key) ?? [];
  }

  #add(path: string, parents: readonly string[]): void {
    if (this.files.push(path) > MOST_FILES) throw new UsageError(`${path}: over ${MOST_FILES} files are included.`);
    const ini = parseIni(readText(path), path);
    const chain = [...parents, resolve(path)];
    const include = (when: string): void => {
      for (const name of linesOf(ini.get('INCLUDES')?.get(when))) {
        const other = resolve(dirname(path), name);
        const local = other.replace(/\.conf$/, '.local');
        if (!existsSync(other) && other !== local) this.missing.add(other);
        for (const file of new Set([other, local]))
          if (existsSync(file) && !chain.includes(file)) this.#add(file, chain);
      }
    };
    include('before');
    for (const [title, keys] of ini) {
      // A section such as [Init?family=inet6] holds variants for the commands of actions.
      if (title === 'INCLUDES' || title.includes('?')) continue;
      const section = this.sections.get(title) ?? new Map<string, string[]>();
      this.sections.set(title, section);
      for (const [key, value] of keys) section.set(key, [...(section.get(key) ?? []), value]);
    }
    include('after');
  }
}

export function readText(path: string): string {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error('it is not a file');
    if (stats.size > LARGEST_FILE) throw new Error('it is over 4 MB');
    return decodeFile(readFileSync(path));
  } catch (error) {
    const cause = { ENOENT: 'there is no such file', EACCES: 'permission denied' }[codeOf(error) ?? ''];
    throw new UsageError(`${path} cannot be read: ${cause ?? messageOf(error)}.`);
  }
}
