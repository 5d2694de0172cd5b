import { formatDuration } from '@merlon/core/basics';
import type { BanJson } from '@merlon/core/host';
import type { Call } from '../command-spec.js';
import { ask } from '../control/client.js';
import { banTerms, counted, factsOf, localTime, table } from '../output/format.js';
import { print, printAll, printJson } from '../output/print.js';

const SHORT_LIST = 20;

export async function list({ flags }: Call<{ json?: boolean; shadow?: boolean }>): Promise<void> {
  const bans = await ask(flags, 'list', { shadow: flags.shadow ?? false });
  if (flags.json) return printJson(bans);
  if (bans.length === 0) return print(flags.shadow ? 'There are no bans in shadow.' : 'No one is banned.');

  const sizes = new Map<string | undefined, number>();
  for (const { list } of bans) sizes.set(list, (sizes.get(list) ?? 0) + 1);
  const long = new Map([...sizes].filter(([list, size]) => list !== undefined && size > SHORT_LIST));
  const shown = bans.filter(({ list }) => !long.has(list));
  const where = shown.some(({ about }) => about) ? 'WHERE' : '';
  if (shown.length > 0)
    printAll(
      table([
        [flags.shadow ? 'IN SHADOW' : 'BANNED', 'SINCE', 'LEFT', 'ACTION', 'RULE', 'REASON', where],
        ...shown.map(rowOf),
      ]),
    );
  for (const [name, size] of long)
    print(`The list "${name}" has ${counted(size, 'entry', 'entries')}. --json shows them.`);
}

function rowOf(ban: BanJson): string[] {
  const left = formatDuration(ban.until === null ? Infinity : Math.max(0, Date.parse(ban.until) - Date.now()));
  return [ban.target, localTime(ban.from), left, banTerms(ban), ban.rule, ban.reason, factsOf(ban.about)];
}
