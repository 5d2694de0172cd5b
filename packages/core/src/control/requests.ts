import { z } from '../zod.js';
import { Network } from '../address/network.js';
import { schemas } from '../config/schemas.js';
import { UsageError } from '../errors.js';
import { DAY } from '../time/duration.js';

/** What `Control` takes, whoever asks: a command, the dashboard or another plugin. Made when first needed. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- it would repeat the table
export function requestSchemas() {
  const target = z.string().refine((text) => Network.parse(text) !== undefined, 'not an address or a prefix');
  const targets = z.array(target);
  const duration = z
    .number()
    .positive()
    .max(100 * 366 * DAY)
    .nullable();
  const browser = z
    .string()
    .regex(/^[\w-]{1,64}$/)
    .optional();
  return {
    why: z.object({ target }),
    ban: z.object({
      ...{ targets, duration, browser, action: schemas.action, ports: schemas.ports.optional() },
      reason: z.string().max(1000).optional(),
    }),
    unban: z.object({ targets, browser }),
    allow: z.object({ targets, duration, remove: z.boolean() }),
  };
}

export function checkRequest<Schema extends z.ZodType>(
  method: string,
  schema: Schema,
  request: unknown,
): z.output<Schema> {
  const result = schema.safeParse(request);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw new UsageError(`The daemon refused the request: ${[method, ...path].map(String).join('.')}: ${message}.`);
}
