// Lists the commands of Merlon's own plugins, so that --help need not load them all.
import { writeFileSync } from 'node:fs';
import { BUNDLED } from '../../scripts/pack/workspace.js';

const listed = {};
for (const name of BUNDLED.filter((name) => name !== 'cli')) {
  const { default: plugin } = await import(`../${name}/dist/index.js`);
  if (plugin) listed[name] = plugin.commands ?? {};
}
writeFileSync(new URL('dist/plugin-commands.json', import.meta.url), JSON.stringify(listed));
