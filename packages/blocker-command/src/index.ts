import { definePlugin } from '@merlon/core';
import { CommandBlocker } from './blocker.js';
import { optionsSchema } from './options.js';

export default definePlugin({
  name: 'blocker-command',
  apiVersion: 1,
  options: optionsSchema,
  setup(context, options) {
    context.hooks.blocker.tap(new CommandBlocker(context, options));
  },
});
