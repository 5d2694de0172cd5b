import { Network, schemas, UsageError, z } from '@merlon/core';

const LONGEST = 100 * 366 * 24 * 3600_000;

const target = z.string().refine((text) => Network.parse(text) !== undefined, 'not an address or a prefix');
const duration = z.number().positive().max(LONGEST).nullable();
const browser = z
  .string()
  .regex(/^[\w-]{1,64}$/)
  .optional();
const byHand = { targets: z.array(target), who: z.string().max(256).default('unknown') };

/** What each method takes. The commands check their flags too, but any program of the daemon's user may call. */
const REQUESTS = {
  list: z.object({ shadow: z.boolean() }),
  why: z.object({ target }),
  ban: z.object({
    ...{ ...byHand, duration, browser, action: schemas.action, ports: schemas.ports.optional() },
    reason: z.string().max(1000).optional(),
  }),
  unban: z.object({ ...byHand, browser }),
  allow: z.object({ ...byHand, duration, remove: z.boolean() }),
  stop: z.object({ keep: z.boolean() }),
  plugin: z.object({ plugin: z.string(), method: z.string(), request: z.unknown().optional() }),
};

export type Request<Method extends keyof typeof REQUESTS> = z.output<(typeof REQUESTS)[Method]>;

export function checkRequest(method: string, params: unknown): unknown {
  if (!Object.hasOwn(REQUESTS, method)) return undefined;
  const result = REQUESTS[method as keyof typeof REQUESTS].safeParse(params);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw new UsageError(`The daemon refused the request: ${[method, ...path].map(String).join('.')}: ${message}.`);
}
