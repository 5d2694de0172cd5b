import { definePlugin } from '@merlon/core';
import { Follower } from './follower.js';
import { Matches } from './matches.js';
import { optionsSchema } from './options.js';
import { probe } from './probe.js';
import { Senders } from './senders.js';

export default definePlugin({
  name: 'source-journal',
  apiVersion: 1,
  options: optionsSchema,
  probe,
  setup(context, options) {
    context.status.describe(() => 'Watching the journal');
    context.hooks.source.tap({
      run(feed) {
        const selection = options.matches
          ? new Matches(options.matches, context.status)
          : new Senders(options.programs, feed.programs, context.status);
        return new Follower(context, feed, selection, options.readBack).run();
      },
    });
  },
});
