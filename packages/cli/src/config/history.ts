import type { History } from '@merlon/core';
import type { ConfigFile } from '@merlon/core/basics';
import { historyFrom, pluginStateDir, readSettings, type LoadedPlugin } from '@merlon/core/host';
import { DEFAULT_STORE } from './defaults.js';
import { loaderFor } from './load-config.js';
import { stateDirOf } from './state-dir.js';

/** The history of the config's store, read by this process. */
export function storedHistory(file: ConfigFile): History {
  let opened: Promise<History> | undefined;
  return historyFrom(() => (opened ??= open(file)));
}

/** The config's store, and where it is to look for its files. */
export async function configuredStore(
  file: ConfigFile,
): Promise<{ store: LoadedPlugin; place: { stateDir: string; configDir: string } }> {
  const loader = loaderFor(file);
  const written = readSettings(file).plugins ?? {};
  let store = (await loader.loadAll(written)).find(({ plugin }) => plugin.store);
  if (written[DEFAULT_STORE] !== false) store ??= await loader.load(`@merlon/${DEFAULT_STORE}`, {});
  if (!store) throw new Error(`No history is kept, since ${DEFAULT_STORE} is switched off in the config.`);
  return { store, place: { stateDir: pluginStateDir(stateDirOf(file), store.name), configDir: file.folder } };
}

async function open(file: ConfigFile): Promise<History> {
  const { store, place } = await configuredStore(file);
  if (!store.plugin.history) throw new Error(`The history of ${store.name} cannot be read by commands.`);
  return store.plugin.history(place, store.options);
}
