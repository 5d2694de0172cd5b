import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UsageError, type Command, type Invocation } from '@merlon/core';
import {
  configurePlugin,
  pluginStateDir,
  readConfig,
  readSettings,
  type ConfigFile,
  type FoundPlugin,
  type PluginLoader,
} from '@merlon/core/host';
import type { Call, CommandSpec } from '../command-spec.js';
import { storedHistory } from '../config/history.js';
import { loaderFor, ownPlugins } from '../config/load-config.js';
import { stateDirOf } from '../config/state-dir.js';
import { ask, NotRunningError } from '../control/client.js';
import { INSTALL_FOLDER } from '../install.js';
import { printError } from '../output/print.js';

interface Offer extends FoundPlugin {
  command: Command<unknown>;
  key: string;
  written: unknown;
}

type Description = Omit<CommandSpec, 'load'>;

/** The commands of the config's plugins, and then those of Merlon's own that are installed, with default options. */
export async function pluginCommands(configPath: string | undefined): Promise<Map<string, CommandSpec>> {
  const file = await readConfig(configPath);
  const offers = await gather(file, offersOf);
  return new Map(
    [...offers].map(([name, all]) => [
      name,
      { ...all[0]!.command, load: () => Promise.resolve((call) => runAll(name, all, file, call)) },
    ]),
  );
}

/** The same commands, for help. Those of Merlon's own plugins come from a list, since loading them all is slow. */
export async function describePluginCommands(configPath: string | undefined): Promise<Map<string, Description>> {
  try {
    const path = join(INSTALL_FOLDER, 'dist/plugin-commands.json');
    const listed = new Map(Object.entries(JSON.parse(readFileSync(path, 'utf8')) as Record<string, object>));
    const found = await gather<Description>(await readConfig(configPath), async (loader, key, written) => {
      const known = (written as { use?: unknown } | null)?.use ? undefined : listed.get(key.replace('@merlon/', ''));
      if (known) return Object.entries(known) as [string, Description][];
      return (await offersOf(loader, key, written)).map(([name, { command }]) => [name, command]);
    });
    return new Map([...found].map(([name, [first]]) => [name, first!]));
  } catch (error) {
    printError(`The commands of plugins are left out: ${messageOf(error)}`);
    return new Map();
  }
}

async function gather<T>(
  file: ConfigFile,
  commandsOf: (loader: PluginLoader, key: string, written: unknown) => Promise<[string, T][]>,
): Promise<Map<string, T[]>> {
  const loader = loaderFor(file);
  const configured = Object.entries(readSettings(file).plugins ?? {}).filter(([, written]) => written !== false);
  // One that is installed but not in use must not get in the way if it is broken.
  const own = await Promise.allSettled(ownPlugins(loader).map((name) => commandsOf(loader, name, {})));
  return new Map([
    ...byName(own.flatMap((result) => (result.status === 'fulfilled' ? result.value : []))),
    ...byName((await Promise.all(configured.map(([key, written]) => commandsOf(loader, key, written)))).flat()),
  ]);
}

async function offersOf(loader: PluginLoader, key: string, written: unknown): Promise<[string, Offer][]> {
  const found = await loader.find(key, written);
  return Object.entries(found.plugin.commands ?? {}).map(([name, command]) => [
    name,
    { ...found, command, key, written },
  ]);
}

function byName<T>(offers: [string, T][]): Map<string, T[]> {
  const grouped = new Map<string, T[]>();
  for (const [name, offer] of offers) grouped.set(name, [...(grouped.get(name) ?? []), offer]);
  return grouped;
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
