import { definePlugin } from '@merlon/core';
import { carryOver, optionsSchema } from './carry-over.js';

export default definePlugin({
  name: 'import',
  apiVersion: 1,
  options: optionsSchema,
  setup: carryOver,
  commands: {
    import: {
      summary: "print a config that does what another tool's did, and list what has no counterpart",
      arguments: '<fail2ban|hawk|fortress|floodmon> [path]',
      flags: {
        '--bans': "fail2ban: also carry over the bans in force, from fail2ban's database",
        '--keep-filters': "fail2ban: run every jail's own filter, even where a built-in parser covers it",
      },
      examples: ['fail2ban --bans > /etc/merlon/config.yaml', 'hawk', 'fortress ./fortress.conf'],
      run: async (invocation) => (await import('./command.js')).run(invocation),
    },
  },
});
