import { schemas, z } from '@merlon/core';
import { isProgramName } from './entry.js';
import { runsOthersCode } from './units.js';

const user = z.union([z.string().min(1), z.int().min(0)], { error: 'is no account. Write its name or its uid.' });

const unit = z
  .string()
  .regex(/^[\w:.\\-]+@?[\w:.\\-]*\.service$/, 'is no system service. Write its full name, such as myapp.service.')
  .refine(
    (name) => !runsOthersCode(name),
    'also runs the programs of users or sites, who could then have anyone banned. Name an account in "users".',
  );

const trust = z.strictObject({
  users: z.array(user).default([]).describe('More accounts to trust for it: names in `/etc/passwd`, or uids.'),
  units: z
    .array(unit)
    .default([])
    .describe('More system services to trust for it, whatever the uid. `name@.service` covers all instances.'),
});

export const optionsSchema = z.strictObject({
  readBack: schemas.duration.prefault('10m').describe('How far back to read at the first start.'),
  programs: z
    .record(
      z.string(),
      z.preprocess((item) => (item === false ? undefined : (item ?? {})), trust.optional()),
    )
    .superRefine((programs, context) => {
      const message = 'is no program name. Write it as the journal shows it before the pid, such as sshd.';
      for (const name of Object.keys(programs)) {
        if (!isProgramName(name)) context.addIssue({ code: 'custom', path: [name], message });
      }
    })
    .default({})
    .describe(
      "By syslog identifier, programs to read besides the built-in ones. `false` turns one off. A site's own parser needs its program here.",
    ),
  matches: z
    .record(
      z.string().regex(/^[\w.@-]+$/),
      z.array(z.string().regex(/^(?:\+|[A-Z_][A-Z\d_]*=[^\0\n]*)$/, 'is no match. Write FIELD=value, or +.')),
    )
    .optional()
    .describe(
      'By name, matches as journalctl takes them. Their entries are read in place of the programs, as the origin `journal:NAME`.',
    ),
});

/** The operator's own programs and senders. A program that is turned off has `undefined`. */
export type SitePrograms = z.output<typeof optionsSchema>['programs'];
