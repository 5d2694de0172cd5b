import { definePlugin, printable } from '@merlon/core';
import { Follower } from './follow/follower.js';
import { Problems } from './follow/problems.js';
import { optionsSchema } from './options.js';
import { probe } from './probe.js';

const NAMES_SHOWN = 3;

export default definePlugin({
  name: 'source-file',
  apiVersion: 1,
  options: optionsSchema,
  probe,
  setup(context, options) {
    const problems = new Problems(context.status);
    let follower: Follower | undefined;
    context.status.describe(() => describe(follower?.watched ?? [], options.syslog));
    context.status.gauge('files', () => follower?.watched.length ?? 0);
    context.hooks.source.tap({
      run(feed) {
        follower = new Follower(context, options, feed, problems);
        return follower.run();
      },
    });
  },
});

function describe(paths: string[], syslog: boolean): string {
  if (paths.length === 0)
    return syslog ? 'Waiting for a log file to read' : 'Watching for logs that services write themselves';
  const more = paths.length > NAMES_SHOWN ? ` and ${paths.length - NAMES_SHOWN} more` : '';
  return `Watching ${printable(paths.slice(0, NAMES_SHOWN).join(', '))}${more}`;
}
