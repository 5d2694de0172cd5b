import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { z } from '../zod.js';
import { API_VERSION, type Plugin } from '../api/plugin.js';
import { messageOf, UsageError } from '../errors.js';
import { suggest } from '../text/suggest.js';
import { isMap, mistake, type ConfigFile } from './config-file.js';
import { withEnvironment } from './environment.js';
import { lendOwnPackages } from './lend-packages.js';
import { foldersFor, installedPlugins, isPath, packageOf, packagesFor, resolvePlugin } from './resolve-plugin.js';
import { requireTrusted, requireTrustedTree } from './trust.js';
import { validate } from './validate.js';

export interface FoundPlugin {
  /** The plugin's own name or, where the config says `use`, the config's key. */
  name: string;
  plugin: Plugin;
  /** Its package or file, and the package's version. */
  from?: string;
  version?: string;
}

export interface LoadedPlugin extends FoundPlugin {
  options: unknown;
  /** The options as the config has them. A reload compares these. */
  written: unknown;
  /** For a source that a plugin asked for: that plugin's name. */
  feeds?: string;
  /** It has sources of its own, and gets no records of the others. */
  isFed?: boolean;
}

/** Finds, imports and configures plugins: from the folder of the file that names them, the config's, and Merlon's own install. */
export class PluginLoader {
  readonly #file: ConfigFile;
  readonly #installFolder: string;

  constructor(file: ConfigFile, installFolder: string) {
    this.#file = file;
    this.#installFolder = installFolder;
  }

  async loadIfInstalled(name: string, options: unknown): Promise<LoadedPlugin | undefined> {
    const found = await this.#import(name, name);
    return found && { ...configurePlugin(found.plugin, options, 'defaults'), ...found };
  }

  /** The plugin that an entry of the config means. Its options are not looked at. */
  async find(key: string, written: unknown): Promise<FoundPlugin> {
    const use = isMap(written) ? written.use : undefined;
    if (use !== undefined && typeof use !== 'string') return { name: key, plugin: this.#vet(key, use, '"use"') };
    const found = (await this.#import(key, use ?? key)) ?? this.#refuse(key, this.#notInstalled(key, use ?? key));
    return use === undefined ? found : { ...found, name: key };
  }

  async load(key: string, written: unknown): Promise<LoadedPlugin> {
    const found = await this.find(key, written);
    return { ...configurePlugin(found.plugin, written, this.#file, key), ...found };
  }

  /** Loads all that are not `false`, and reports the mistakes of all at once. */
  async loadAll(plugins: Record<string, unknown>): Promise<LoadedPlugin[]> {
    const wanted = Object.entries(plugins).filter(([, written]) => written !== false);
    const results = await Promise.allSettled(wanted.map(([key, written]) => this.load(key, written)));
    const mistakes = results.flatMap((result) => (result.status === 'rejected' ? [messageOf(result.reason)] : []));
    if (mistakes.length > 0) throw new UsageError(mistakes.join('\n'));
    return results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  }

  /** These plugins, and after them the sources that they ask for. */
  async withSources(plugins: readonly LoadedPlugin[]): Promise<LoadedPlugin[]> {
    const all = [...plugins];
    for (const [index, owner] of plugins.entries()) {
      const wanted = await owner.plugin
        .sources?.(owner.options, this.#file.folder)
        .catch((error: unknown) => this.#refuse(owner.name, messageOf(error)));
      if (wanted) all[index] = { ...owner, isFed: true };
      for (const [use, options] of Object.entries(wanted ?? {})) {
        const found = await this.find(owner.name, { use });
        const name = `${owner.name}/${found.plugin.name}`;
        all.push({ ...configurePlugin(found.plugin, options, name), ...found, name, feeds: owner.name });
      }
    }
    return all;
  }

  async #import(key: string, name: string): Promise<FoundPlugin | undefined> {
    const path = await resolvePlugin(name, foldersFor(key, this.#file, this.#installFolder));
    if (path === undefined) return undefined;
    const home = isPath(name) ? undefined : packageOf(path);
    requireTrusted(path);
    if (home && !home.name?.startsWith('@merlon/')) requireTrustedTree(home.folder);
    lendOwnPackages(dirname(path));
    const module = (await import(pathToFileURL(path).href).catch((error: unknown) =>
      this.#refuse(key, `${path} cannot be loaded: ${messageOf(error)}`),
    )) as { default?: unknown };
    const plugin = this.#vet(key, module.default, `the default export of ${path}`);
    return { name: plugin.name, plugin, from: home?.name ?? path, version: home?.version };
  }

  #vet(key: string, candidate: unknown, what: string): Plugin {
    const plugin = candidate as Partial<Plugin> | undefined;
    const version = plugin?.apiVersion;
    if (version !== undefined && version !== API_VERSION) {
      this.#refuse(
        key,
        `it is built for plugin API ${version}, and this Merlon has ${API_VERSION}. Update the older of the two.`,
      );
    }
    if (version === undefined || typeof plugin?.name !== 'string' || typeof plugin.options?.safeParse !== 'function') {
      this.#refuse(key, `${what} is not a Merlon plugin. Make it with definePlugin().`);
    }
    return plugin as Plugin;
  }

  #notInstalled(key: string, wanted: string): string {
    const [name] = packagesFor(wanted);
    const [folder] = foldersFor(key, this.#file, this.#installFolder);
    if (name === undefined) return `there is no such file. Paths start from ${folder}.`;
    const hint = suggest(wanted, installedPlugins(this.#file, this.#installFolder));
    const other = name === wanted ? '' : ` (or merlon-plugin-${wanted}, if it is a third party's)`;
    return `this plugin is not installed. ${hint.startsWith('Did') ? `${hint} If not, run` : 'Run'} in ${folder}: npm install ${name}${other}`;
  }

  #refuse(key: string, message: string): never {
    throw new UsageError(mistake(this.#file, ['plugins', key], message));
  }
}

export function configurePlugin(
  plugin: Plugin,
  entry: unknown,
  file: ConfigFile | string,
  key = plugin.name,
): LoadedPlugin {
  const given = isMap(entry)
    ? Object.fromEntries(Object.entries(entry).filter(([name]) => name !== 'use'))
    : entry === true
      ? {}
      : (entry ?? {});
  const isLoose = plugin.options instanceof z.ZodObject && plugin.options.def.catchall === undefined;
  const schema = isLoose ? (plugin.options as z.ZodObject).strict() : plugin.options;
  const options = validate(schema, given, file, ['plugins', key]);
  return {
    name: plugin.name,
    plugin,
    options,
    written: typeof file === 'string' ? given : withEnvironment(given, file, []),
  };
}
