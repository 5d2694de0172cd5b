import { MINUTE, schemas, z } from '@merlon/core';
import { findMistakes, type Placeholder } from './placeholders.js';

const SUBJECT: Placeholder[] = ['address', 'cidr', 'family'];

const exitCodes = z.array(z.int().min(0).max(255)).min(1).default([0]).describe('The exit codes that mean success.');

export const optionsSchema = z.strictObject({
  ban: command([...SUBJECT, 'seconds']).describe('Bans one address or prefix. It must be safe to run twice.'),
  unban: command(SUBJECT).describe('Lifts one ban. It should succeed if the ban is gone already.'),
  list: command([]).optional().describe('Prints what is banned. Each word that is an address or prefix counts.'),
  flush: command([])
    .optional()
    .describe("Lifts all of Merlon's bans. A stop runs it in place of one `unban` for each."),
  exitCodes: z.strictObject({ ban: exitCodes, unban: exitCodes }).prefault({}),
  timeout: schemas.duration
    .refine((time) => time <= MINUTE, 'is too long. Write 1m or less.')
    .prefault('10s')
    .describe('After this a program is killed, with its children. At most `1m`.'),
  parallel: z
    .int()
    .min(1)
    .max(64)
    .default(1)
    .describe('How many of `ban` and `unban` run at once, up to 64. Never two for the same address.'),
  listEvery: schemas.duration
    .optional()
    .describe(
      'The least time between checks, for a `list` that is slow or costs money. By default it runs at each check, every 4 s.',
    ),
});

export type Options = z.output<typeof optionsSchema>;

function command(placeholders: readonly Placeholder[]): z.ZodType<string[]> {
  const error = 'must be a list of the program and its arguments, such as [/usr/local/bin/block, "{address}"].';
  // In YAML a bare {address} is a map.
  const word = z.union([z.string(), z.number()], { error: 'must be text. Put a placeholder in quotes: "{address}".' });
  return z
    .array(word.transform(String), { error })
    .min(1, { error, abort: true })
    .superRefine((words, context) => {
      for (const message of findMistakes(words, placeholders)) context.addIssue({ code: 'custom', message });
    });
}
