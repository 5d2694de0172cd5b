import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, extname, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { codeOf, messageOf, UsageError } from '../errors.js';
import { library } from '../system/lazy.js';
import { decodeFile } from '../text/decode-file.js';
import { lendOwnPackages } from './lend-packages.js';
import { requireTrusted } from './trust.js';

const LARGEST = 16 * 2 ** 20;

export const EXTENSIONS = ['yaml', 'yml', 'json', 'js', 'mjs', 'cjs'];

export class ConfigSyntaxError extends UsageError {
  constructor(
    readonly path: string,
    cause: unknown,
  ) {
    // Only the first line, with its position: the excerpt that follows could show a password.
    const reason = messageOf(cause)
      .replace(/^JSON Error in .*\n/, '')
      .split('\n')[0]!
      .replace(/ while parsing .*|, (?:\.\.\.)?".*/, '');
    super(`${shortName(path)}: ${codeOf(cause) === 'EACCES' ? 'permission denied. Run this with sudo.' : reason}`, {
      cause,
    });
  }
}

/** What one config file holds. */
export async function parseFile(path: string): Promise<unknown> {
  requireTrusted(path);
  if ((statSync(path, { throwIfNoEntry: false })?.size ?? 0) > LARGEST)
    throw new UsageError(`${path} is over 16 MB. Put long lists in files of their own, for policy-lists.`);
  try {
    if (/\.[mc]?js$/.test(path)) return await importScript(path);
    // Read as bytes, since cosmiconfig takes every file for UTF-8.
    const text = decodeFile(readFileSync(path));
    if (extname(path) === '.json') return (library('cosmiconfig').defaultLoaders['.json'](path, text) as unknown) ?? {};
    // Imported it is one file, and as cosmiconfig loads it, 24.
    return (await import('js-yaml')).load(text) ?? {};
  } catch (error) {
    throw new ConfigSyntaxError(path, error);
  }
}

export function shortName(path: string): string {
  const near = relative('.', path);
  return near.startsWith('..') ? path : near;
}

async function importScript(path: string): Promise<unknown> {
  lendOwnPackages(dirname(path));
  // Node never loads a module twice, so a reload must ask for an edited one under another name.
  delete createRequire(import.meta.url).cache[path];
  const module = (await import(`${pathToFileURL(path).href}?${statSync(path).mtimeMs}`)) as { default?: unknown };
  if (module.default === undefined) throw new Error('it has no default export. Write: export default { ... }');
  return module.default;
}
