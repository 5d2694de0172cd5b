import { printable, suggest, UsageError } from '@merlon/core';
import type { Call, CommandSpec } from '../command-spec.js';
import { describePluginCommands } from '../commands/plugin-index.js';
import { COMMANDS } from '../commands/index.js';
import { bash, fish, zsh, type Completable } from './scripts.js';

const SHELLS: Record<string, (commands: Completable[]) => string> = { bash, zsh, fish };
const EVERYWHERE = { '--config <file>': 'the config', '--help': 'show help and examples' };
// Names go into the scripts unquoted, and a plugin may have chosen any.
const PLAIN = /^\w[\w-]*$/;

export async function completion({ args: [shell = ''], flags }: Call): Promise<void> {
  if (!Object.hasOwn(SHELLS, shell))
    throw new UsageError(`completion: unknown shell "${shell}". ${suggest(shell, Object.keys(SHELLS))}`);
  const specs = Object.entries({ ...Object.fromEntries(await describePluginCommands(flags.config)), ...COMMANDS });
  const commands = specs.filter(([name]) => PLAIN.test(name)).map(([name, spec]) => completable(name, spec));
  process.stdout.write(SHELLS[shell]!(commands));
}

function completable(name: string, { summary, arguments: operands = '', flags }: CommandSpec): Completable {
  return {
    name,
    summary: printable(summary),
    choices: /^[<[]([\w-]+(?:\|[\w-]+)+)[>\]]/.exec(operands)?.[1]?.split('|') ?? [],
    takesFiles: operands.includes('file'),
    flags: Object.entries({ ...flags, ...EVERYWHERE }).flatMap(([usage, help]) => {
      const [, flag, value] = /--(\w[\w-]*)(?: <(.*)>)?/.exec(usage) ?? [];
      const takes = value === undefined ? undefined : /file|config|path/.test(value) ? 'file' : 'text';
      return flag === undefined ? [] : { name: flag, help: printable(help), takes };
    }),
  };
}
