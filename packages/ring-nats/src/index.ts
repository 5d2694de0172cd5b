import { definePlugin } from '@merlon/core';
import { ringCommand } from './command.js';
import { optionsSchema } from './options.js';

export default definePlugin({
  name: 'ring-nats',
  apiVersion: 1,
  options: optionsSchema,
  async setup(context, settings) {
    if (context.mode !== 'run') return;
    const { joinRing } = await import('./ring.js');
    joinRing(context, settings);
  },
  commands: { ring: ringCommand },
});
