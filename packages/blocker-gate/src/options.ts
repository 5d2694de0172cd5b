import { Network, schemas, z } from '@merlon/core';

const port = z.int().min(1).max(65535);
const off = z.literal(false);

export const optionsSchema = z.strictObject({
  host: z
    .string()
    .refine((text) => Network.parseAddress(text)?.isLoopback, {
      error: 'is not a loopback address. Write 127.0.0.1 or ::1.',
    })
    .default('127.0.0.1')
    .describe('The loopback address that the web server asks at.'),
  // Below 1024, no local user can listen in the gate's place while Merlon is down.
  port: port.max(65533).default(917).describe('The port that the web server asks at.'),
  cookie: z.boolean().default(true).describe('Give each browser a cookie, to tell it from others of the same make.'),
  tlsHeader: z
    .string()
    .regex(/^[A-Za-z][A-Za-z0-9-]*$/, { error: 'is not the name of a header. Write one such as X-JA4.' })
    .optional()
    .describe('The header in which the proxy passes a TLS fingerprint.'),
  contact: z.string().max(200).optional().describe('Whom a blocked visitor can turn to. It is shown on the pages.'),
  challenge: z
    .strictObject({
      work: z
        .int()
        .min(2)
        .max(50_000_000)
        .default(200_000)
        .describe('The most hashes that a challenge takes; half of it on average.'),
      pass: schemas.duration.prefault('1d').describe('How long a pass lasts.'),
    })
    .prefault({})
    .describe('The proof of work.'),
  traps: z
    .array(z.string().regex(/^\/[^?#\s]+$/, { error: 'is not a path below /. Write one such as /.env.' }))
    .default([])
    .describe('Paths that no honest visitor asks for. One that ends in / takes in all below it.'),
  rate: z
    .union([
      off,
      z.strictObject({
        count: z.int().min(1).default(3000).describe('How many requests one browser may make.'),
        within: schemas.duration.prefault('1m').describe('In how long.'),
      }),
    ])
    .prefault({})
    .describe("The limit on one browser's requests, or `false`."),
  churn: z
    .union([
      off,
      z.strictObject({
        banned: z.int().min(1).default(4).describe('With this many browsers banned, one more offender is too many.'),
        strangers: z.int().min(2).max(10_000).default(300).describe('This many fingerprints seen once are too many.'),
        within: schemas.duration.prefault('10m').describe('The time over which strangers are counted.'),
      }),
    ])
    .prefault({})
    .describe('When changing fingerprints get a whole address banned, or `false`.'),
  blockPage: z
    .strictObject({
      port: port.default(918).describe("The port, on all addresses: the firewall's redirect.to."),
      tls: z
        .strictObject({
          cert: z.string().describe('The file of the certificate chain, as PEM.'),
          key: z.string().describe('The file of its key.'),
        })
        .optional()
        .describe('What to answer HTTPS with.'),
    })
    .optional()
    .describe('Serves the page that the firewall action "redirect" leads to. Off unless given.'),
});

export type Options = z.output<typeof optionsSchema>;
