import { z } from '../zod.js';
import { parseRange } from '../address/arithmetic.js';
import { Network } from '../address/network.js';
import { ACTIONS } from '../api/bans.js';
import { parseDuration } from '../time/duration.js';
import { zoneNamed } from '../time/zone.js';

const DURATION = 'a duration. Write 90s, 10m, 14h, 30d or plain seconds';

/** A value that `read` turns into something else, or refuses as "not {what}". */
function readable<T>(what: string, read: (text: string) => T | undefined): z.ZodType<T, string | number> {
  const complain = (input: unknown): string =>
    input === undefined ? `is missing. It must be ${what}.` : `${JSON.stringify(input)} is not ${what}.`;
  return z.union([z.string(), z.number()], { error: ({ input }) => complain(input) }).transform((input, context) => {
    const value = read(String(input).trim());
    if (value !== undefined) return value;
    context.addIssue({ code: 'custom', message: complain(input), input });
    return z.NEVER;
  });
}

function knownZone(name: string): string | undefined {
  try {
    zoneNamed(name);
    return name;
  } catch {
    return undefined;
  }
}

const ports = z
  .array(
    readable('a port. Write a number from 1 to 65535', (text) =>
      /^[1-9]\d*$/.test(text) && +text < 65536 ? +text : undefined,
    ),
  )
  .min(1);

/** Schemas for the values that many plugins take. Give defaults with `.prefault('10m')`. */
export const schemas = {
  /** Gives milliseconds. */
  duration: readable(DURATION, parseDuration),
  /** A duration, or `forever`, which gives `Infinity`. */
  banLength: readable(`${DURATION}, or forever`, (text) => (text === 'forever' ? Infinity : parseDuration(text))),
  network: readable('an address or a prefix. Write 192.0.2.10, 192.0.2.0/24 or 2001:db8::/48', (text) =>
    Network.parse(text),
  ),
  /** A list of addresses, prefixes and ranges. Gives networks. */
  networks: z
    .array(
      readable('an address, a prefix or a range. Write 192.0.2.10, 2001:db8::/48 or 192.0.2.10-192.0.2.20', (text) => {
        const network = Network.parse(text);
        return network ? [network] : parseRange(text);
      }),
    )
    .transform((lists) => lists.flat()),
  ports,
  /** For a blocker that has the action `redirect`. */
  redirect: z
    .strictObject({
      ports: ports.prefault([80, 443]).describe('The TCP ports that are sent to the block page.'),
      to: z.int().min(1).max(65535).default(918).describe('The port of the block page on this host.'),
    })
    .prefault({})
    .describe('What the action "redirect" does.'),
  /** For a blocker that can log what it blocks: packets a minute. Describe it where you use it. */
  logPackets: z.int().min(0).max(6000).default(0),
  action: z.enum(ACTIONS),
  timeZone: readable('a time zone. Write a name such as UTC or Europe/Sofia', knownZone),
};
