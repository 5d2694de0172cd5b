import { readFileSync } from 'node:fs';
import { addCommand, type CommandSpec } from './command-spec.js';
import { Command, CommanderError, Option } from './commander.js';
import { COMMANDS } from './commands/index.js';

const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8')) as {
  version: string;
};

/** Gives the exit code: 0 on success, 1 on failure, 2 on a wrong call or config. */
export async function runCommandLine(argv: string[]): Promise<number> {
  let exitCode = 0;
  const program = new Command('merlon')
    .description('Keeps a server standing under attack.')
    .version(version)
    .addOption(new Option('-c, --config <file>', 'the config (default: merlon.config.* here, then in /etc/merlon)'))
    .configureHelp({ showGlobalOptions: true })
    .exitOverride();
  const add = (name: string, spec: CommandSpec): void => addCommand(program, name, spec, (code) => (exitCode = code));
  try {
    const [name] = program.parseOptions(argv).operands;
    const own = Object.entries(COMMANDS);
    const named = own.filter(([other]) => other === name);
    for (const [name, spec] of named.length > 0 ? named : own) add(name, spec);
    if (named.length === 0) {
      const { config } = program.opts<{ config?: string }>();
      const found =
        name === undefined || name === 'help'
          ? await (await import('./commands/plugin-index.js')).describePluginCommands(config)
          : await (await import('./commands/from-plugins.js')).pluginCommands(config, name);
      for (const [name, spec] of found) if (!Object.hasOwn(COMMANDS, name)) add(name, spec);
    }
    await program.parseAsync(argv, { from: 'user' });
    return exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    const { printError } = await import('./output/print.js');
    printError(error instanceof Error ? error.message : String(error));
    return error instanceof Error && error.name === 'UsageError' ? 2 : 1;
  }
}
