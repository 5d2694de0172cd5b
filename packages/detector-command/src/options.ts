import { schemas, z } from '@merlon/core';

const A_LIST = 'Write the program and its arguments as a list, such as [python3, detector.py]. No shell is run.';

export const optionsSchema = z.strictObject({
  command: z
    .array(z.string().regex(/^[^\0]*$/, 'has a NUL character. Take it out.'), { error: `is no list. ${A_LIST}` })
    .refine(([program]) => Boolean(program), `names no program. ${A_LIST}`)
    .describe("The program and its arguments. No shell is run. It starts in the config's folder."),
  programs: z
    .array(z.string().min(1))
    .default([])
    .describe('Names in syslog whose lines it needs, for sources that pick lines by program.'),
  timeout: schemas.duration
    .refine((timeout) => timeout > 0, 'must be more than 0.')
    .prefault('30s')
    .describe('It is restarted if an answer takes longer.'),
});

export type Options = z.output<typeof optionsSchema>;
