import { z, type Control } from '@merlon/core';
import { checkRequest } from '@merlon/core/host';

const byHand = z.looseObject({ who: z.string().max(256).default('unknown') });

/** What each method takes, since any program of the daemon's user may call. The core checks what goes to `Control`. */
const REQUESTS = {
  list: z.object({ shadow: z.boolean() }),
  why: z.looseObject({}),
  ban: byHand,
  unban: byHand,
  allow: byHand,
  stop: z.object({ keep: z.boolean() }),
  plugin: z.object({ plugin: z.string(), method: z.string(), request: z.unknown().optional() }),
};

export type Request<Method extends keyof typeof REQUESTS> = Method extends keyof Control
  ? Parameters<Control[Method]>[0] & (Method extends 'why' ? unknown : { who: string })
  : z.output<(typeof REQUESTS)[Method]>;

export function checkParams(method: string, params: unknown): unknown {
  return Object.hasOwn(REQUESTS, method)
    ? checkRequest(method, REQUESTS[method as keyof typeof REQUESTS], params)
    : undefined;
}
