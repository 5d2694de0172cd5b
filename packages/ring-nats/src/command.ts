import { operator, suggest, UsageError, type Command, type Invocation } from '@merlon/core';
import { NAME } from './options.js';

const ACTIONS = ['list', 'withdraw', 'restore'];

export interface Origin {
  name: string;
  /** How many of its bans are in force here. */
  bans: number;
  withdrawn: boolean;
}

export const ringCommand: Command<unknown> = {
  summary: "list the hosts whose bans are in force here, or withdraw and restore one's bans",
  arguments: '[action] [name]',
  flags: { '--json': 'list as JSON' },
  examples: ['', 'withdraw web-2', 'restore web-2'],
  async run(invocation) {
    const [action = 'list', name] = invocation.args;
    if (!ACTIONS.includes(action)) throw new UsageError(`Unknown action "${action}". ${suggest(action, ACTIONS)}`);
    if (action === 'list') return list(invocation);
    if (!name || !NAME.test(name)) throw new UsageError(`Name the host: merlon ring ${action} NAME`);
    invocation.print(await askDaemon<string>(invocation, action, { name, who: operator() }));
  },
};

async function list(invocation: Invocation<unknown>): Promise<void> {
  const origins = await askDaemon<Origin[]>(invocation, 'origins');
  if (invocation.flags.json) return invocation.print(JSON.stringify(origins, undefined, 2));
  if (origins.length === 0) return invocation.print("No other host's ban is in force here.");
  const width = Math.max('ORIGIN'.length, ...origins.map(({ name }) => name.length));
  for (const { name, bans, withdrawn } of [{ name: 'ORIGIN', bans: 'BANS', withdrawn: false }, ...origins])
    invocation.print(`${name.padEnd(width)}  ${withdrawn ? 'withdrawn' : bans}`);
}

async function askDaemon<Answer>(invocation: Invocation<unknown>, method: string, request?: unknown): Promise<Answer> {
  const answer = await invocation.ask<Answer>(method, request);
  if (answer !== undefined) return answer;
  throw new Error('The ring is not running. Start Merlon with ring-nats, and see "merlon status".');
}
