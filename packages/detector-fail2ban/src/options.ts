import { z } from '@merlon/core';

export const optionsSchema = z.strictObject({
  path: z.string().min(1).default('/etc/fail2ban').describe("The folder of fail2ban's configuration."),
  except: z
    .array(z.string())
    .default([])
    .describe('Enabled jails to leave out, such as those that a built-in parser stands for.'),
  accept: z
    .array(z.string())
    .default([])
    .describe(
      'Warnings that you have read, as `topic` or `jail:topic`. They are logged, and are no problem in `status`.',
    ),
  filter: z
    .string()
    .min(1)
    .optional()
    .describe(
      'A filter file, perhaps with `[options]`, to run on all lines in place of the jails. The policies judge its events.',
    ),
});

export type Options = z.output<typeof optionsSchema>;
