import { definePlugin, printable } from '@merlon/core';
import { optionsSchema } from './options.js';
import { readCommand } from './read-command.js';

export default definePlugin({
  name: 'source-command',
  apiVersion: 1,
  options: optionsSchema,
  setup(context, { commands }) {
    context.status.describe(() => `Watching ${printable(commands.map(({ name }) => name).join(', '))}`);
    // Each is a source of its own, so that one's death restarts no other.
    for (const command of commands) context.hooks.source.tap({ run: (feed) => readCommand(command, context, feed) });
  },
});
