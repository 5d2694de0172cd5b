import type { Call } from '../command-spec.js';
import { loadConfig } from '../config/load-config.js';
import { print, printError } from '../output/print.js';

export async function check({ flags }: Call): Promise<void> {
  const { file, plugins } = await loadConfig(flags.config, 'check');
  for (const { name, plugin, options } of plugins) {
    for (const warning of (await plugin.warnings?.(options, file.folder)) ?? [])
      printError(`Warning: ${name}: ${warning}`);
  }
  if (!file.origins) return print('There is no config. Merlon will find the logs and a firewall by itself.');
  print(`${file.name} is valid. Plugins: ${plugins.map(({ name }) => name).join(', ')}.`);
}
