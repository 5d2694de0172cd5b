import { definePlugin, schemas, z } from '@merlon/core';

// The chain is flushed at each start, so its name must not be one that someone else's could have.
// The names of sets start with it, and may have 31 characters.
const CHAIN_NAME = /^merlon\w{0,10}$/i;

export default definePlugin({
  name: 'blocker-ipset',
  apiVersion: 1,
  options: z.strictObject({
    chain: z
      .string()
      .regex(CHAIN_NAME, {
        error: ({ input }) =>
          `${JSON.stringify(input)} cannot name Merlon's own chain. Write merlon and up to 10 letters, digits or underscores, such as merlon_web.`,
      })
      .default('merlon')
      .describe(
        "Its chain, and the start of its sets' names. It is flushed at each start, so the name must begin with `merlon`.",
      ),
    iptables: z
      .enum(['iptables', 'iptables-nft', 'iptables-legacy'])
      .default('iptables')
      .describe('The program to use, with its matching `ip6tables` and `-restore`.'),
    redirect: schemas.redirect,
    logPackets: schemas.logPackets.describe(
      'The most blocked packets a minute to write to the kernel log, for each rule.',
    ),
  }),
  async setup(context, options) {
    const [{ IpsetBlocker }, { hasTarpit }] = await Promise.all([import('./blocker.js'), import('./tarpit.js')]);
    const canTarpit = !context.dryRun && (await hasTarpit(options.chain, options.iptables));
    context.hooks.blocker.tap(new IpsetBlocker(options, canTarpit, context));
  },
  async probe({ chain, iptables }) {
    const [{ run }, { Chain }] = await Promise.all([import('./programs.js'), import('./chain.js')]);
    await run('ipset', ['list', '-name']);
    await new Chain(chain, iptables, 4).read();
  },
});
