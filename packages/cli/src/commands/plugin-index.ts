import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isMap, messageOf, readConfig, type ConfigFile } from '@merlon/core/basics';
import type { CommandSpec } from '../command-spec.js';
import { ownPlugins } from '../config/own-plugins.js';
import { INSTALL_FOLDER } from '../install.js';
import { printError } from '../output/print.js';

type Description = Omit<CommandSpec, 'load'>;

/** The commands of plugins, for help. Those of Merlon's own come from a list, since loading them all is slow. */
export async function describePluginCommands(configPath: string | undefined): Promise<Map<string, Description>> {
  try {
    const listed = readListed();
    const file = await readConfig(configPath);
    const found = await gather<Description>(file, ownPlugins(file), async (key, written) => {
      const known = isMap(written) && written.use ? undefined : listed.get(key.replace('@merlon/', ''));
      if (known) return Object.entries(known) as [string, Description][];
      const { loaderFor } = await import('../config/load-config.js');
      return Object.entries((await loaderFor(file).find(key, written)).plugin.commands ?? {});
    });
    return new Map([...found].map(([name, [first]]) => [name, first!]));
  } catch (error) {
    printError(`The commands of plugins are left out: ${messageOf(error)}`);
    return new Map();
  }
}

/** Merlon's own plugins, without those that are listed as having no such command. */
export function likelyToOffer(file: ConfigFile, command: string): string[] {
  const listed = readListed();
  return ownPlugins(file).filter((key) => {
    const known = listed.get(key.replace('@merlon/', ''));
    return !known || Object.hasOwn(known, command);
  });
}

/** By name, the commands of the config's plugins, or else of the spare ones, with default options. */
export async function gather<T>(
  file: ConfigFile,
  spare: string[],
  commandsOf: (key: string, written: unknown) => Promise<[string, T][]>,
): Promise<Map<string, T[]>> {
  const { plugins } = file.content as { plugins?: unknown };
  const configured = Object.entries(isMap(plugins) ? plugins : {}).filter(([, written]) => written !== false);
  // One that is installed but not in use must not get in the way if it is broken.
  const own = await Promise.allSettled(spare.map((name) => commandsOf(name, {})));
  return new Map([
    ...byName(own.flatMap((result) => (result.status === 'fulfilled' ? result.value : []))),
    ...byName((await Promise.all(configured.map(([key, written]) => commandsOf(key, written)))).flat()),
  ]);
}

function readListed(): Map<string, object> {
  const path = join(INSTALL_FOLDER, 'dist/plugin-commands.json');
  return new Map(Object.entries(JSON.parse(readFileSync(path, 'utf8')) as Record<string, object>));
}

function byName<T>(offers: [string, T][]): Map<string, T[]> {
  const grouped = new Map<string, T[]>();
  for (const [name, offer] of offers) grouped.set(name, [...(grouped.get(name) ?? []), offer]);
  return grouped;
}
