import { schemas, z } from '@merlon/core';

export type Options = z.output<typeof optionsSchema>;

export const NAME = /^[a-z\d][\w.-]{0,63}$/i;

const server = z
  .string()
  .regex(
    /^(?:(?:nats|tls):\/\/)?(?:[\w.-]+|\[[\da-f:.]+\])(?::\d{1,5})?$/i,
    'is not a NATS server. Write nats://host:4222 or tls://host:4222, and put a login in "user" and "password".',
  );

const accept = z.strictObject({
  ipv4Prefix: z.int().min(8).max(32).default(24).describe('The widest IPv4 ban.'),
  ipv6Prefix: z.int().min(16).max(128).default(48).describe('The widest IPv6 ban.'),
  longest: schemas.banLength
    .refine((length) => length > 0, 'must be longer than nothing.')
    .prefault('30d')
    .describe('A longer ban is cut to this. It may be `forever`.'),
  actions: z
    .array(schemas.action)
    .default(['drop', 'reject', 'tarpit', 'redirect'])
    .describe('The actions to take bans with. Add `challenge` where the gate runs.'),
  perPeer: z.int().min(10).default(10_000).describe('Bans an hour from one peer. More wait their turn.'),
  total: z.int().min(10).default(100_000).describe('Bans an hour from all peers together. More wait their turn.'),
});

const tls = z
  .strictObject({
    ca: z.string().optional().describe("A PEM file of the certificates to trust. By default Node's own list."),
    cert: z.string().optional().describe("A PEM file with this host's certificate, if the server asks for one."),
    key: z.string().optional().describe('A PEM file with its key.'),
  })
  .refine(({ cert, key }) => !cert === !key, 'needs both "cert" and "key", or neither.');

export const optionsSchema = z
  .strictObject({
    servers: z
      .preprocess((given) => (typeof given === 'string' ? [given] : given), z.array(server).min(1))
      .describe('The NATS server, or a list of those of one cluster. With `tls://`, TLS is required.'),
    name: z
      .string()
      .regex(NAME, 'is not a name. Use up to 64 letters, digits, dots, dashes and underscores.')
      .optional()
      .describe("This host's name in the fleet. By default its host name."),
    role: z.enum(['both', 'send', 'receive']).default('both').describe('Which way bans and failures go.'),
    failures: z.boolean().default(false).describe('Share failures too, so that tries on different hosts add up.'),
    accept: accept.prefault({}).describe('Limits on what peers can have this host block.'),
    tls: tls.optional().describe('Require TLS, with these files.'),
    credentials: z.string().optional().describe('A NATS `.creds` file, or a file with an NKey seed.'),
    user: z.string().optional().describe('A NATS user.'),
    password: z.string().optional().describe('Its password. Write `${VARIABLE}` to take it from the environment.'),
    token: z.string().optional().describe('A NATS token, in place of a user.'),
    replicas: z.int().min(1).max(5).default(1).describe('How many servers keep the streams, if this host makes them.'),
  })
  .refine(({ user, password }) => !user === !password, 'needs both "user" and "password", or neither.')
  .refine(
    ({ credentials, user, token }) => [credentials, user, token].filter(Boolean).length <= 1,
    'takes only one of "credentials", "user" and "token".',
  );
