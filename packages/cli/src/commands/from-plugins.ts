import { messageOf, UsageError, type Command, type Invocation } from '@merlon/core';
import { readConfig, type ConfigFile } from '@merlon/core/basics';
import { configurePlugin, pluginStateDir, readSettings, type FoundPlugin, type PluginLoader } from '@merlon/core/host';
import type { Call, CommandSpec } from '../command-spec.js';
import { storedHistory } from '../config/history.js';
import { loaderFor } from '../config/load-config.js';
import { ownPlugins } from '../config/own-plugins.js';
import { stateDirOf } from '../config/state-dir.js';
import { ask, NotRunningError } from '../control/client.js';
import { gather, likelyToOffer } from './plugin-index.js';

interface Offer extends FoundPlugin {
  command: Command<unknown>;
  key: string;
  written: unknown;
}

/** The commands of plugins, ready to run. If `wanted` is among them, others may be missing. */
export async function pluginCommands(
  configPath: string | undefined,
  wanted: string,
): Promise<Map<string, CommandSpec>> {
  const file = await readConfig(configPath);
  // No command runs on a config with a mistake in it.
  readSettings(file);
  const loader = loaderFor(file);
  const gatherWith = (spare: string[]): Promise<Map<string, Offer[]>> =>
    gather(file, spare, (key, written) => offersOf(loader, key, written));
  const likely = await gatherWith(likelyToOffer(file, wanted));
  // It may be a typing mistake, or come with a plugin that is newer than the list.
  const offers = likely.has(wanted) ? likely : await gatherWith(ownPlugins(file));
  return new Map(
    [...offers].map(([name, all]) => [
      name,
      { ...all[0]!.command, load: () => Promise.resolve((call) => runAll(name, all, file, call)) },
    ]),
  );
}

async function offersOf(loader: PluginLoader, key: string, written: unknown): Promise<[string, Offer][]> {
  const found = await loader.find(key, written);
  return Object.entries(found.plugin.commands ?? {}).map(([name, command]) => [
    name,
    { ...found, command, key, written },
  ]);
}

async function runAll(name: string, offers: Offer[], file: ConfigFile, { args, flags }: Call): Promise<void> {
  const stateDir = stateDirOf(file);
  const failures: unknown[] = [];
  let skipped = 0;
  for (const { command, plugin, key, written, name: instance } of offers) {
    try {
      const outcome = await command.run({
        args,
        flags,
        options: configurePlugin(plugin, written, file, key).options,
        configDir: file.folder,
        stateDir: pluginStateDir(stateDir, instance),
        history: storedHistory(file),
        print: (line) => void process.stdout.write(`${line}\n`),
        ask: askerFor(instance, flags),
      });
      if (outcome === 'skipped') skipped++;
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) {
    throw new (failures.every((error) => error instanceof UsageError) ? UsageError : Error)(
      failures.map(messageOf).join('\n'),
    );
  }
  if (skipped === offers.length)
    throw new UsageError(`No plugin in the config is set up for "${[name, ...args].join(' ')}".`);
}

function askerFor(plugin: string, flags: { config?: string }): Invocation<unknown>['ask'] {
  return async <Answer>(method: string, request?: unknown) => {
    try {
      return (await ask(flags, 'plugin', { plugin, method, request })).answer as Answer | undefined;
    } catch (error) {
      if (error instanceof NotRunningError) return undefined;
      throw error;
    }
  };
}
