import { installedPlugins, type ConfigFile } from '@merlon/core/basics';
import { INSTALL_FOLDER } from '../install.js';

/** The packages in Merlon's scope that are not plugins. */
const LIBRARIES = ['core', 'cli', 'testkit', 'linux', 'alerts', 'patterns', 'fail2ban-config', 'sql', 'create-plugin'];

/** The plugins that are installed under Merlon's own scope. */
export function ownPlugins(file: ConfigFile): string[] {
  return installedPlugins(file, INSTALL_FOLDER)
    .filter((name) => !LIBRARIES.includes(name))
    .map((name) => `@merlon/${name}`);
}
