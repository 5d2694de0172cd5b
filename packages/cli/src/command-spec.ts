import type { Command } from 'commander';

export interface Call<Flags = object> {
  args: string[];
  flags: Flags & { config?: string };
}

export interface CommandSpec {
  summary: string;
  arguments?: string;
  flags?: Record<string, string>;
  examples?: string[];
  /** The command gives its exit code, or nothing for 0. One that is only listed in help has none. */
  load?(): Promise<(call: Call) => Promise<number | void>>;
}

export function addCommand(program: Command, name: string, spec: CommandSpec, onExit: (code: number) => void): void {
  const command = program.command(name).description(spec.summary);
  if (spec.arguments) command.arguments(spec.arguments);
  for (const [flag, help] of Object.entries(spec.flags ?? {})) command.option(flag, help);
  const examples = spec.examples?.map((example) => `  merlon ${name} ${example}`.trimEnd());
  if (examples) command.addHelpText('after', `\nExamples:\n${examples.join('\n')}`);
  command.action(async () => {
    const run = await spec.load!();
    onExit((await run({ args: command.args, flags: command.optsWithGlobals() })) ?? 0);
  });
}
