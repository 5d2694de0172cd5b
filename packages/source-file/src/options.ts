import { schemas, z } from '@merlon/core';

const path = z
  .string()
  .min(1, 'is empty. Write a path or a glob, such as /var/log/auth.log.')
  .refine((text) => !text.includes('\0'), 'has a NUL character. Take it out.')
  .refine((text) => !/\{[^}]*\/[^}]*\}/.test(text), 'has a "/" between braces. List those paths one by one.');

const text = z.string().regex(/^[^\n]+$/, 'is empty or spans lines. Write a text that the wanted lines hold.');

const target = z.preprocess(
  (item) => (typeof item === 'string' ? { path: item } : item),
  z.strictObject({
    path: path.describe('The path or glob, in an item that has more keys.'),
    service: z.string().min(1).optional().describe("All lines of these files are this service's."),
    timeZone: schemas.timeZone.optional().describe('The same as `timeZone`, for these files.'),
    worker: z
      .boolean()
      .optional()
      .describe(
        'Read, split and apply `only` in a worker thread for each file. Past 8 files, threads are shared. Off by default.',
      ),
    only: z
      .array(text)
      .min(1, 'is empty, which would drop every line. Name a text, or leave "only" out.')
      .optional()
      .describe('Deliver only the lines that hold one of these texts. They are plain text, and case matters.'),
  }),
);

export const optionsSchema = z
  .strictObject({
    paths: z
      .array(target)
      .min(1, 'is empty. Name a log, or leave "paths" out to follow the well-known ones.')
      .optional()
      .describe("Paths or globs (`*`, `?`, `[a-z]`, `{a,b}`, `**`). Relative ones start from the config's folder."),
    timeZone: schemas.timeZone.optional().describe("The zone of time stamps that state none. By default the host's."),
    readBack: schemas.duration.prefault('10m').describe('How far back to read a file that has no saved place.'),
    pollInterval: schemas.duration
      .prefault('1s')
      .describe(
        'For files that the kernel does not watch: on network file systems, or past the inotify limit. Also for finding new well-known logs outside `/var/log` itself.',
      ),
    watch: z.boolean().default(true).describe('Be woken by the kernel. With `false` every file is polled.'),
    syslog: z
      .boolean()
      .default(true)
      .describe(
        'With `false` and no `paths`, follow only the logs that services write themselves. Use it beside source-journal.',
      ),
  })
  .refine(({ paths, syslog }) => syslog || !paths, {
    path: ['syslog'],
    error: 'chooses among the well-known logs, and "paths" replaces those. Take one of the two out.',
  });

export type Options = z.output<typeof optionsSchema>;

/** One item of `paths`. */
export type Target = z.output<typeof target>;
