import { DAY, EVENT_KINDS, schemas, z } from '@merlon/core';
import { DEFAULT_RULES, PRESETS } from './presets.js';

const USUAL_REPEAT = { factor: 2, max: 30 * DAY, fade: 7 * DAY };
// Otherwise zod first compiles a parser, which takes longer than these few uses.
const ONCE = { jitless: true };

const count = z.int().min(1).max(1_000_000);
const names = z.union([z.string().transform((name) => [name]), z.array(z.string()).min(1)]);
const preset = z.enum(['default', 'parole', 'hawk', 'cumulative']);

const windowSchema = z
  .strictObject({
    count: count.default(5).describe('How many offences fill the window.'),
    within: schemas.duration.prefault('10m').describe('Its length. It slides.'),
    ban: schemas.banLength.prefault('10m').describe('The ban that a full window brings.'),
    distinct: z.enum(['user', 'service']).optional().describe('Count different users or services, and not attempts.'),
    perAttempt: z.boolean().default(false).describe('`ban` is for each attempt in the window.'),
  })
  .refine(({ distinct, count }) => !distinct || count <= 100, {
    path: ['count'],
    error: 'is too large for "distinct". The most is 100.',
  });

const terms = {
  action: schemas.action.optional().describe('What a ban does. By default `drop`.'),
  ports: schemas.ports.optional().describe('Ban these TCP and UDP ports only.'),
  shadow: z.boolean().optional().describe('Record bans, and do not enforce them.'),
};

// Nothing here has a default, so that what a site leaves out can come from a preset.
const writtenRule = z.strictObject({
  preset: preset.optional().describe('Start from this preset.'),
  kind: z
    .enum(EVENT_KINDS)
    .exclude(['success'])
    .optional()
    .describe('The kind of events that it takes. By default `auth`.'),
  service: names.optional().describe('Take events of these services only.'),
  rule: names.optional().describe('Take events of these detector rules only, as `rule` or `service:rule`.'),
  knownUser: z
    .boolean()
    .optional()
    .describe('Take events only if their user has, or has not, logged in from there in 90 days.'),
  windows: z.array(windowSchema).min(1).optional().describe('The harshest full window wins.'),
  count: count.optional().describe("Short for the first window's `count`."),
  within: schemas.duration.optional().describe("Short for the first window's `within`."),
  ban: schemas.banLength.optional().describe("Short for the first window's `ban`."),
  record: z
    .strictObject({ count: count.max(10_000), within: schemas.duration })
    .optional()
    .describe('So many failures in so long make a brute-force record, and the windows count records.'),
  perService: z.boolean().optional().describe('Count each service apart.'),
  keepCounting: z.boolean().optional().describe('Failures from before a ban still count after it.'),
  jump: z.boolean().optional().describe('Failures during a ban count too, and may lengthen it.'),
  repeat: z
    .strictObject({
      factor: z.number().min(1).describe('Each earlier ban multiplies the next by this. By default 2.'),
      max: schemas.banLength.describe('It grows no further than this. By default `30d`.'),
      fade: schemas.duration.describe('Each such spell with no ban forgets one earlier ban. By default `7d`.'),
    })
    .partial()
    .optional(),
  ...terms,
});

export const optionsSchema = z.strictObject({
  preset: preset.optional().describe('The preset of the rule `auth`.'),
  rules: z
    .record(z.string().regex(/^[\w.-]+$/), z.union([z.literal(false), writtenRule]))
    .default({})
    .describe('By name: new rules, changes to the default ones, or `false`.'),
  ...terms,
  ipv6Prefix: z.int().min(32).max(128).default(64).describe('IPv6 is counted and banned by this prefix.'),
  maxTracked: z
    .int()
    .min(100)
    .default(100_000)
    .describe('The most offenders that a rule remembers. The mildest go first.'),
  accountAttack: z
    .union([
      z.literal(false),
      z.strictObject({
        addresses: count.max(1000).default(10).describe('So many addresses on one account raise a notice, once a day.'),
        within: schemas.duration.prefault('1h').describe('Within so long.'),
      }),
    ])
    .prefault({})
    .describe('`false` turns the notice off.'),
});

export type Options = z.output<typeof optionsSchema>;
export type WrittenRule = z.input<typeof writtenRule>;
export type Window = z.output<typeof windowSchema>;

type Layer = z.output<typeof writtenRule>;

export interface Rule extends Omit<Layer, 'preset' | 'count' | 'within' | 'ban'> {
  name: string;
  windows: Window[];
  repeat: { factor: number; max: number; fade: number };
}

/** The site's own rules come first, since an event goes to the first rule that fits it. */
export function rulesOf({ rules, preset, action, ports, shadow }: Options): Rule[] {
  const own = Object.keys(rules).filter((name) => !Object.hasOwn(DEFAULT_RULES, name));
  return [...own, ...Object.keys(DEFAULT_RULES)].flatMap((name) => {
    const written = rules[name] ?? {};
    if (written === false) return [];
    const usual = own.includes(name) ? {} : writtenRule.parse(DEFAULT_RULES[name], ONCE);
    const chosen = written.preset ?? (name === 'auth' ? preset : undefined) ?? usual.preset;
    const layers = [usual, chosen ? writtenRule.parse(PRESETS[chosen], ONCE) : {}, { action, ports, shadow }, written];
    return [layers.reduce<Rule>(overlay, { name, windows: [windowSchema.parse({}, ONCE)], repeat: USUAL_REPEAT })];
  });
}

/** `count`, `within` and `ban` stand for those of the first window. */
function overlay(rule: Rule, { count, within, ban, repeat, ...layer }: Layer): Rule {
  const [first, ...others] = layer.windows ?? rule.windows;
  const window = { ...first!, count: count ?? first!.count, within: within ?? first!.within, ban: ban ?? first!.ban };
  return { ...rule, ...layer, repeat: { ...rule.repeat, ...repeat }, windows: [window, ...others] };
}
