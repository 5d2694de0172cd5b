import { currentBans, type Daemon } from '@merlon/core/host';
import { pluginsOf } from './plugin-report.js';
import { readingsOf, testBan } from './proofs.js';
import type { Request } from './requests.js';

export interface LifeCycle {
  reload(): Promise<void>;
  stop(how: { keep: boolean }): Promise<string[]>;
}

/** What the commands can ask of the daemon. The client takes its types from here. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- it would repeat the table
export function createMethods(daemon: Daemon, lifeCycle: LifeCycle) {
  const { control } = daemon;
  return {
    status: () => control.status(),
    list: ({ shadow }: Request<'list'>) => currentBans(daemon, shadow).map((ban) => daemon.describe(ban)),
    plugins: () => pluginsOf(daemon),
    why: (request: Request<'why'>) => control.why(request),
    ban: ({ who, ...request }: Request<'ban'>) => control.ban(request, who),
    unban: ({ who, ...request }: Request<'unban'>) => control.unban(request, who),
    allow: ({ who, ...request }: Request<'allow'>) => control.allow(request, who),
    readings: () => readingsOf(daemon),
    testBan: () => testBan(daemon),
    reload: () => lifeCycle.reload(),
    stop: (how: Request<'stop'>) => lifeCycle.stop(how),
    plugin: async ({ plugin, method, request }: Request<'plugin'>) => ({
      answer: await daemon.plugins.find(plugin)?.methods.get(method)?.(request),
    }),
  };
}

export type Methods = ReturnType<typeof createMethods>;
