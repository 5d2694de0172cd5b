import { schemas, z, type Context } from '@merlon/core';

const DONE = 'done';

export const optionsSchema = z.strictObject({
  bans: z
    .array(
      z.strictObject({
        target: schemas.network.describe('The address or prefix.'),
        jail: z.string().min(1).describe('The jail that banned it.'),
        until: z
          .union([z.literal('forever'), z.iso.datetime({ offset: true })], {
            error: 'is no end. Write forever, or a time such as 2030-01-31T12:00:00Z.',
          })
          .transform((end) => (end === 'forever' ? Infinity : new Date(end).getTime()))
          .describe('When it ends, or `forever`.'),
        ports: schemas.ports.optional().describe('By default all.'),
      }),
    )
    .default([])
    .describe('Bans to take over. Each is made once, so one that you lift stays lifted.'),
});

export function carryOver(
  { mode, state, ledger, clock, log }: Context,
  { bans }: z.output<typeof optionsSchema>,
): void {
  if (mode === 'scan') return;
  const from = clock.now();
  const saved = state.get<{ version: number; bans: string[] }>(DONE);
  const done = new Set(saved?.version === 1 ? saved.bans : []);
  const keyOf = ({ target, jail, until }: (typeof bans)[number]): string => `${target.toString()} ${until} ${jail}`;
  const running = bans.filter(({ until }) => until > from);
  for (const { target, jail, until, ports } of running.filter((ban) => !done.has(keyOf(ban)))) {
    const terms = { from, until, ports, rule: `${jail}:imported`, reason: 'carried over from fail2ban' };
    const verdict = ledger.propose({ subject: { network: target }, ...terms });
    if (verdict.outcome === 'refused')
      log.warn(`The ban of ${target.toString()} is not carried over: ${verdict.reason}.`);
  }
  state.set(DONE, { version: 1, bans: running.map(keyOf) });
}
