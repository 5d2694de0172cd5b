import { basename } from 'node:path';
import { schemas, z } from '@merlon/core';
import { UNIFIED_LOG } from './unified-log.js';

const A_LIST = 'Write the program and its arguments as a list, such as [tail, -n0, -F, app.log]. No shell is run.';

const argument = z
  .union([z.string(), z.number()], { error: 'is no text. Put it in quotes.' })
  .transform(String)
  .refine((text) => !text.includes('\0'), 'has a NUL character. Take it out.');

const item = z
  .strictObject({
    command: z
      .array(argument, { error: `is no list. ${A_LIST}` })
      .refine(([program]) => Boolean(program), `names no program. ${A_LIST}`)
      .optional()
      .describe("The program and its arguments. No shell is run. It starts in the config's folder, as Merlon's user."),
    preset: z.literal('macos').optional().describe('`macos` reads the unified log.'),
    name: z.string().min(1).optional().describe('Its name in `status` and `why`. By default `the output of PROGRAM`.'),
    stderr: z.boolean().default(false).describe('Read standard error too.'),
    service: z.string().min(1).optional().describe("All its lines are this service's."),
    timeZone: schemas.timeZone.optional().describe("The zone of time stamps that state none. By default the host's."),
  })
  .refine(({ command, preset }) => command ?? preset, `needs "command" or "preset". ${A_LIST}`)
  .transform(({ command = [UNIFIED_LOG.program], name, ...rest }) => ({
    ...rest,
    command: rest.preset ? [...command, ...UNIFIED_LOG.args] : command,
    // The arguments stay out of it, since they may hold a secret.
    name: name ?? (rest.preset ? UNIFIED_LOG.name : `the output of ${basename(command[0]!)}`),
  }));

export const optionsSchema = z.strictObject({
  commands: z
    .array(item)
    .min(1, 'is empty. Name a command, or take source-command out.')
    // Detectors join the lines of one name.
    .transform((items) =>
      items.map((one, index) => {
        const before = items.slice(0, index).filter(({ name }) => name === one.name).length;
        return before === 0 ? one : { ...one, name: `${one.name} (${before + 1})` };
      }),
    )
    .describe('The programs to read, each with `command` or `preset`.'),
});

export type Command = z.output<typeof item>;
