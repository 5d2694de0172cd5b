import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { printable, suggest, UsageError, type Invocation } from '@merlon/core';
import { render, type Draft } from './draft.js';
import { importFail2ban } from './fail2ban/import.js';
import { importFloodmon } from './floodmon.js';
import { importFortress } from './fortress.js';
import { importHawk } from './hawk.js';

const OLD_TOOLS = new Map<string, { usual: string; convert: (path: string) => Draft }>([
  ['hawk', { usual: '/etc/hawk/hawk.conf', convert: importHawk }],
  ['fortress', { usual: '/etc/fortress/fortress.conf', convert: importFortress }],
  ['floodmon', { usual: '/etc/floodmon.conf', convert: importFloodmon }],
]);

export async function run(invocation: Invocation<unknown>): Promise<void> {
  const [tool = '', given] = invocation.args;
  const wishes = { bans: invocation.flags.bans === true, keepFilters: invocation.flags.keepFilters === true };
  const old = OLD_TOOLS.get(tool);
  if (!old && tool !== 'fail2ban')
    throw new UsageError(
      `"${printable(tool)}" cannot be imported. ${suggest(tool, ['fail2ban', ...OLD_TOOLS.keys()])}`,
    );
  if (old && (wishes.bans || wishes.keepFilters))
    throw new UsageError('--bans and --keep-filters are for fail2ban only.');
  const path = resolve(given ?? old?.usual ?? '/etc/fail2ban');
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new UsageError(`There is no ${path}. Name the config: merlon import ${tool} PATH`);
  const draft = old
    ? old.convert(stats.isDirectory() ? join(path, `${tool}.conf`) : path)
    : await importFail2ban(
        stats.isDirectory() ? path : resolve(path, /\.d\/[^/]*$/.test(path) ? '../..' : '..'),
        wishes,
      );
  invocation.print(render(draft, `${tool}, ${path}`));
  // The config mostly goes straight into a file.
  if (draft.leftOut.size > 0) process.stderr.write('Not everything has a counterpart: see the comments at the top.\n');
}
