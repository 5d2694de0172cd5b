import { hostname } from 'node:os';
import { schemas, z } from '@merlon/core';

const MYSQL_PARAMETERS = ['socket', 'ssl-mode', 'ssl-ca'];
const SSL_MODES = ['DISABLED', 'REQUIRED', 'VERIFY_IDENTITY'];

export const optionsSchema = z.strictObject({
  url: z
    .string()
    .superRefine((url, context) => {
      const message = faultIn(url);
      if (message !== undefined) context.addIssue({ code: 'custom', message });
    })
    .describe('The database, as postgres://user:password@host/database or mysql://user:password@host/database.'),
  name: z
    .string()
    .regex(/^(?!all$)[\w.-]{1,253}$/, 'must be letters, digits, dots, hyphens and underscores, and not "all".')
    .optional()
    .describe("This host's name in the database, which no other host may have. The default is the host name."),
  keep: schemas.duration.prefault('90d').describe("How long this host's events and ended bans are kept."),
  maxRows: z.int().min(1).default(1_000_000).describe('The most events, and the most ended bans, kept of this host.'),
  maxQueued: z.int().min(1).default(1_000_000).describe('The most rows that wait on the local disk for the database.'),
});

export type Options = z.output<typeof optionsSchema>;

export function nameOf({ name }: Pick<Options, 'name'>): string {
  return name ?? hostname();
}

export function isPostgres({ protocol }: URL): boolean {
  return protocol.startsWith('postgres');
}

/** The URL with no login and no parameters. */
export function labelOf(url: URL): string {
  return `${url.protocol}//${url.host}${url.pathname}`;
}

// No message repeats any of the URL: in a wrong one, any part may be the password.
function faultIn(text: string): string | undefined {
  if (!/^(?:postgres(?:ql)?|mysql|mariadb):\/\//.test(text)) return 'must start with postgres:// or mysql://.';
  const url = URL.canParse(text) && !/\s|#/.test(text) && isDecodable(text) ? new URL(text) : undefined;
  if (!url || `${url.pathname}${url.search}`.includes('@'))
    return 'is not a URL. In a password, write each of @ / ? # % and the space as %40 %2F %3F %23 %25 and %20.';
  if (url.pathname.length < 2) return 'must end with a slash and the name of the database.';
  if (isPostgres(url)) return undefined;
  if ([...url.searchParams.keys()].some((key) => !MYSQL_PARAMETERS.includes(key)))
    return `has a parameter that is none of ${MYSQL_PARAMETERS.join(', ')}.`;
  if (!SSL_MODES.includes(url.searchParams.get('ssl-mode') ?? 'DISABLED'))
    return `has an ssl-mode that is none of ${SSL_MODES.join(', ')}.`;
  return undefined;
}

function isDecodable(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}
