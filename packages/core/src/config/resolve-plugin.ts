import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { codeOf } from '../errors.js';
import { originOf, type ConfigFile } from './config-file.js';

export function isPath(name: string): boolean {
  return /^\.{0,2}\//.test(name);
}

/** The packages that a name in the config may mean, likeliest first. */
export function packagesFor(name: string): string[] {
  if (isPath(name)) return [];
  return name.startsWith('@') || name.startsWith('merlon-plugin-')
    ? [name]
    : [`@merlon/${name}`, `merlon-plugin-${name}`, name];
}

/** The file of a plugin, looked for from each folder in turn. */
export async function resolvePlugin(name: string, folders: readonly string[]): Promise<string | undefined> {
  if (isPath(name)) {
    const path = resolve(folders[0]!, name);
    return (await resolveModule(path, path)) ?? (await resolveOwnName(path));
  }
  for (const folder of folders) {
    for (const specifier of packagesFor(name)) {
      const file = await resolveModule(specifier, folder);
      if (file !== undefined) return file;
    }
  }
  return undefined;
}

/** The short names of the plugins that this config could name. */
export function installedPlugins(file: ConfigFile, installFolder: string): string[] {
  const list = (folder: string): string[] => (existsSync(folder) ? readdirSync(folder) : []);
  const roots = foldersFor('', file, installFolder).flatMap(
    (folder) => requireFrom(folder).resolve.paths('merlon') ?? [],
  );
  const names = roots.flatMap((root) => [
    ...list(join(root, '@merlon')),
    ...list(root).flatMap((name) => /^merlon-plugin-(.+)/.exec(name)?.[1] ?? []),
  ]);
  return [...new Set(names)];
}

/** Where the plugin under this key of the config is looked for, in order. */
export function foldersFor(key: string, file: ConfigFile, installFolder: string): string[] {
  // With no config, the folder that root happens to stand in is no place to load code from.
  if (!file.origins) return [installFolder];
  return [...new Set([originOf(file, ['plugins', key]).folder, file.folder, installFolder])];
}

/** The package that a file belongs to, if it belongs to one. */
export function packageOf(file: string): { folder: string; name?: string; version?: string } | undefined {
  for (let folder = dirname(file); folder !== dirname(folder); folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (!existsSync(manifest)) continue;
    const { name, version } = requireFrom(folder)(manifest) as { name?: string; version?: string };
    if (name !== undefined) return { folder, name, version };
  }
  return undefined;
}

function requireFrom(folder: string): NodeJS.Require {
  return createRequire(join(folder, 'index.js'));
}

// A folder's `exports` are only honoured when it is asked for by name.
async function resolveOwnName(folder: string): Promise<string | undefined> {
  const manifest = join(folder, 'package.json');
  return existsSync(manifest)
    ? resolveModule((requireFrom(folder)(manifest) as { name: string }).name, folder)
    : undefined;
}

export async function resolveModule(specifier: string, folder: string): Promise<string | undefined> {
  try {
    return requireFrom(folder).resolve(specifier);
  } catch (error) {
    if (codeOf(error) !== 'ERR_PACKAGE_PATH_NOT_EXPORTED') return undefined;
    // It is there, but only for `import`, which Node cannot resolve from another folder.
    const { resolve } = await import('import-meta-resolve');
    return fileURLToPath(resolve(specifier, pathToFileURL(join(folder, 'index.js')).href));
  }
}
