import { isIPv6 } from 'node:net';
import { unescape } from 'node:querystring';
import { isReference, secretSchema, section, type Secrets } from '@merlon/alerts';
import { Network, z } from '@merlon/core';
import type { SMTPTransportOptions } from 'nodemailer';

const NOT_A_URL =
  'is not a URL such as smtp://user:password@host:587 or smtps://host, with no path or query. Percent-encode a password in it';

const urlSchema = secretSchema.refine((url) => typeof url !== 'string' || isSmtpUrl(url), `${NOT_A_URL}.`);

const serverSchema = section(
  {
    url: urlSchema.optional().describe('The server as a URL, in place of `host`. The other keys override its parts.'),
    host: z
      .string()
      .refine((host) => /^[\w.-]+$/.test(host) || isIPv6(host), 'must be a host name or an address, and no more.')
      .optional()
      .describe('The server. Give this or `url`.'),
    port: z.int().min(1).max(65535).optional().describe('By default 587; 465 if `secure`; 25 on loopback.'),
    secure: z
      .boolean()
      .optional()
      .describe('TLS from the first byte; otherwise STARTTLS is used where offered. By default true on port 465.'),
    user: secretSchema.optional().describe('The name to log in with.'),
    password: secretSchema.optional().describe('Its password.'),
    auth: section({ user: secretSchema, pass: secretSchema }, '{ user: merlon, pass: { env: NAME } }')
      .optional()
      .describe("`{ user, pass }`: nodemailer's way to write `user` and `password`."),
    requireTLS: z
      .boolean()
      .optional()
      .describe('Send nothing unless the link is encrypted. By default true with a password, except on loopback.'),
    ignoreTLS: z.boolean().optional().describe('Do not use STARTTLS, even with a password. Off by default.'),
    ca: z.string().optional().describe("A PEM file of the certificates to trust. By default Node's own list."),
    tls: section(
      {
        servername: z.string().optional().describe('The name that the certificate must have, as in Node.'),
        rejectUnauthorized: z.boolean().optional().describe('Whether a bad certificate is refused, as in Node.'),
      },
      '{ servername: mail.example.com }',
    ).optional(),
  },
  '{ host: mail.example.com }, or a URL',
)
  .refine(({ url, host }) => (url === undefined) !== (host === undefined), 'needs either "host" or "url".')
  .refine(({ url, user, password }) => url ?? !user === !password, 'needs both "user" and "password", or neither.');

export const smtpSchema = z
  .preprocess((smtp) => (typeof smtp === 'string' || isReference(smtp) ? { url: smtp } : smtp), serverSchema)
  .meta({ patternProperties: { '^(?:env|file)$': { type: 'string' } } });

type Smtp = z.output<typeof smtpSchema>;

export async function transportOptions(written: Smtp, secrets: Secrets): Promise<SMTPTransportOptions> {
  const smtp = { ...(written.url && readUrl(await secrets.reveal(written.url))), ...written };
  const { host = '', port, secure = port === 465, ignoreTLS, ca } = smtp;
  const auth = await loginOf(smtp, secrets);
  const isLocal = host === 'localhost' || Network.parseAddress(host)?.isLoopback === true;
  const requireTLS = smtp.requireTLS ?? (auth !== undefined && !isLocal && !ignoreTLS);
  return {
    // nodemailer would ask the DNS for "localhost", and take any answer.
    host: host === 'localhost' ? '127.0.0.1' : host,
    port: port ?? (secure ? 465 : isLocal ? 25 : 587),
    ...{ secure, auth, requireTLS, ignoreTLS },
    // A server that hangs must not keep the process alive.
    socketCloseTimeout: 0,
    tls: {
      ...(ca && { ca: await secrets.readFile(ca) }),
      ...(host === 'localhost' && { servername: host }),
      // A local mail server mostly has a certificate of its own making, and no one can stand in between.
      rejectUnauthorized: !isLocal || requireTLS || ca !== undefined,
      ...smtp.tls,
    },
  };
}

async function loginOf(smtp: Smtp, secrets: Secrets): Promise<{ user: string; pass: string } | undefined> {
  const { user: name = smtp.auth?.user, password = smtp.auth?.pass } = smtp;
  if (!name && !password) return undefined;
  if (!name || !password) throw new Error('"smtp" needs both a user and a password, or neither');
  // A user name written out is mostly the sender's address too, which an error must be able to show.
  const user = typeof name === 'string' ? name : await secrets.reveal(name);
  const pass = await secrets.reveal(password);
  // This is how AUTH PLAIN spells it.
  secrets.hide(`\0${user}\0${pass}`);
  return { user, pass };
}

function readUrl(text: string): Smtp {
  if (!isSmtpUrl(text)) throw new Error(`"smtp" ${NOT_A_URL}`);
  const { protocol, hostname, port, username, password } = new URL(text);
  return {
    host: hostname.replace(/^\[|\]$/g, '').toLowerCase(),
    port: port ? Number(port) : undefined,
    secure: protocol === 'smtps:' || undefined,
    user: unescape(username) || undefined,
    password: unescape(password) || undefined,
  };
}

function isSmtpUrl(text: string): boolean {
  return /^smtps?:\/\/[^/?#]+\/?$/.test(text) && URL.canParse(text);
}
