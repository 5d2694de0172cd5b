import { readConfig, type ConfigFile } from '@merlon/core/basics';
import { assembleConfig, PluginLoader, readSettings, type Config } from '@merlon/core/host';
import { INSTALL_FOLDER } from '../install.js';
import { DEFAULT_POLICY, DEFAULT_STORE, discoverPlugins, installedDetectors, loadFilter } from './defaults.js';

export function loaderFor(file: ConfigFile): PluginLoader {
  return new PluginLoader(file, INSTALL_FOLDER);
}

/**
 * Reads and checks the config, and adds the plugins that are on unless replaced. Only `run` looks at the machine.
 * A `fail2banFilter` takes the place of the config's detectors.
 */
export async function loadConfig(
  path: string | undefined,
  purpose: 'run' | 'scan' | 'check',
  fail2banFilter?: string,
): Promise<Config> {
  const file = await readConfig(path);
  const settings = readSettings(file);
  const loader = loaderFor(file);
  const written = settings.plugins ?? {};
  const isOff = (name: string): boolean => written[name] === false;

  let named = await loader.loadAll(written);
  if (fail2banFilter !== undefined) {
    named = [
      ...named.filter(({ plugin }) => !plugin.name.includes('detector')),
      await loadFilter(loader, fail2banFilter),
    ];
    settings.routes = {};
  }
  const plugins = await loader.withSources(named);
  const has = (name: string): boolean => plugins.some((loaded) => loaded.plugin.name === name);
  const discovered = purpose === 'run' && Object.keys(written).length === 0 ? await discoverPlugins(loader) : undefined;
  plugins.push(...(discovered?.plugins ?? []));
  if (purpose === 'scan' && !plugins.some(({ plugin }) => plugin.name.includes('detector'))) {
    plugins.push(...(await installedDetectors(loader)).filter(({ name }) => !isOff(name)));
  }
  if (!has(DEFAULT_POLICY) && !isOff(DEFAULT_POLICY)) plugins.push(await loader.load(`@merlon/${DEFAULT_POLICY}`, {}));
  if (purpose !== 'scan' && !plugins.some(({ plugin }) => plugin.store) && !isOff(DEFAULT_STORE)) {
    plugins.push(await loader.load(`@merlon/${DEFAULT_STORE}`, {}));
  }
  return { ...assembleConfig(file, settings, plugins), missing: discovered?.missing };
}
