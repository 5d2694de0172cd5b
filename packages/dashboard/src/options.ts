import { Network, schemas, z } from '@merlon/core';

export type Options = z.output<typeof optionsSchema>;

const listen = z.string().transform((text, context) => {
  const [, six, four, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  const host = four === 'localhost' ? '127.0.0.1' : Network.parseAddress(six ?? four ?? '')?.address;
  if (host !== undefined && Number(port) < 65536) return { host, port: Number(port) };
  const message = `${JSON.stringify(text)} is not an address and a port. Write 127.0.0.1:7639 or "[::1]:7639".`;
  context.addIssue({ code: 'custom', message, input: text });
  return z.NEVER;
});

export const optionsSchema = z.strictObject({
  listen: listen.prefault('127.0.0.1:7639').describe('The address and port to listen on.'),
  url: z
    .url({ protocol: /^https?$/, error: 'is not a web address. Write https://merlon.example.org/' })
    .optional()
    .describe('Where a reverse proxy offers the page. Its host is accepted, and login links lead there.'),
  session: schemas.duration.prefault('12h').describe('How long a login lasts.'),
});
