import { formatDuration, schemas, suggest, z } from '@merlon/core';
import { endpointOf } from './formats/addresses.js';
import { compileFormat } from './formats/custom.js';
import { BUILT_IN, type Definition } from './rules/built-in.js';
import { compiled, filterSchema } from './rules/filters.js';
import { count, patternSchema } from './rules/pattern-options.js';

const limitOf = (usual: Pick<Definition, 'count' | 'within'>): Record<'count' | 'within', z.ZodType<number>> => ({
  count: count.default(usual.count).describe('How many make an event.'),
  within: schemas.duration.prefault(formatDuration(usual.within)).describe('The window in which they are counted.'),
});

const counted = Object.entries(BUILT_IN).map(([name, usual]) => [
  name,
  switchable(z.strictObject(limitOf(usual)), true).describe(`Counts a client's ${usual.what}.`),
]);

const named = {
  ...(Object.fromEntries(counted) as object),
  'dangling-redirect': switchable(
    z.strictObject({
      ...limitOf({ count: 3, within: 600_000 }),
      wait: schemas.duration.prefault('10s').describe('How long a client has to fetch something after a 301.'),
    }),
    false,
  ).describe('Counts the redirects that a client does not follow.'),
  'forged-crawler': switchable(
    z.strictObject({
      servers: z
        .array(
          z
            .string()
            .refine((text) => endpointOf(text) !== undefined, 'is no DNS server. Write 192.0.2.53 or 192.0.2.53:5353.'),
        )
        .min(1)
        .optional()
        .describe("The DNS servers to ask. The default is the system's."),
    }),
    false,
  ).describe('Checks in DNS those who say that they are a search engine.'),
};

type Tuning = Partial<Record<'within' | 'wait', string | number> & { count: number; servers: string[] }>;
type WrittenRules = Record<string, boolean | Tuning | z.input<typeof patternSchema>>;

const anyRules = z
  .object(named)
  .catchall(z.union([z.boolean(), patternSchema]))
  .superRefine((all, context) => {
    for (const [name, rule] of Object.entries(all)) {
      const complain = (message: string): void => context.addIssue({ code: 'custom', path: [name], message });
      if (typeof rule === 'boolean' && !(name in named))
        complain(`unknown rule "${name}". ${suggest(name, Object.keys(named))}`);
      else if (!/^[\w.-]+$/.test(name)) complain('is no name for a rule. Use letters, digits and hyphens.');
    }
  });

// The type that zod infers would hold the built-in names to the shape of a site's own rules.
const rules = anyRules as z.ZodType<z.output<typeof anyRules>, WrittenRules>;

const site = z.strictObject({
  aliases: z.array(z.string().min(1)).default([]).describe('Its other host names.'),
  logs: z.array(z.string().min(1)).default([]).describe("The logs that are this site's alone."),
  wordpress: z.boolean().default(true).describe('With false, WordPress paths are scanner paths.'),
  php: z.boolean().default(true).describe('With false, PHP and WordPress paths are scanner paths.'),
  honeypot: z.string().min(1).optional().describe('The path of its robots.txt, in which to keep a trap.'),
});

export const optionsSchema = z.strictObject({
  rules: rules.prefault({}).describe('Built-in rules to turn on, off or tune, and rules of your own.'),
  sites: z
    .record(z.string().min(1), site)
    .refine((sites) => {
      const files = Object.values(sites).flatMap(({ honeypot }) => honeypot ?? []);
      return new Set(files).size === files.length;
    }, 'has two sites with one robots.txt. Make one an alias of the other.')
    .default({})
    .describe('What you know of each site, by host name. "*" stands for all others.'),
  formats: z.array(compiled(compileFormat)).default([]).describe('nginx log_format or Apache LogFormat strings.'),
  ignore: z.array(filterSchema).default([]).describe('Requests that no rule sees.'),
  spareBrowsers: z
    .boolean()
    .default(false)
    .describe('Never count a request that a page might have made a browser send.'),
  maxTracked: z.int().min(100).default(100_000).describe('About how many clients each rule keeps track of.'),
});

export type Options = z.output<typeof optionsSchema>;

/** A rule's options, or `true` for its defaults, or `false`. */
function switchable<T extends z.ZodObject>(
  schema: T,
  isOn: boolean,
): z.ZodType<z.output<T> | false, z.input<T> | boolean | undefined> {
  return z
    .union([z.boolean(), schema])
    .default(isOn)
    .transform((written) => (written === true ? schema.parse({}, { jitless: true }) : written));
}
