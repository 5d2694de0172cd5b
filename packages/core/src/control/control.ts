import type { Control } from '../api/control.js';
import type { Daemon } from '../engine/daemon.js';
import { allow, ban, unban } from './by-hand.js';
import { metricsOf, statusOf, why } from './reports.js';
import { checkRequest, requestSchemas } from './requests.js';

export function controlOf(daemon: Daemon): Control {
  let built: ReturnType<typeof requestSchemas> | undefined;
  const checked = <Request>(method: keyof NonNullable<typeof built>, request: Request): Request =>
    checkRequest(method, (built ??= requestSchemas())[method], request) as Request;
  return {
    status: () => statusOf(daemon),
    metrics: () => metricsOf(daemon),
    why: async (request) => why(daemon, checked('why', request)),
    describe: (ban) => daemon.describe(ban),
    ban: async (request, who) => ban(daemon, checked('ban', request), who),
    unban: async (request, who) => unban(daemon, checked('unban', request), who),
    allow: async (request, who) => allow(daemon, checked('allow', request), who),
  };
}

export const NO_CONTROL = new Proxy({} as Control, {
  get: () => () => {
    throw new Error('A scan has no daemon to control');
  },
});
