import { definePlugin, schemas, z } from '@merlon/core';

// The table is deleted at each start, so its name must not be one that someone else's could have.
const TABLE_NAME = /^merlon\w{0,24}$/;

export default definePlugin({
  name: 'blocker-nftables',
  apiVersion: 1,
  options: z.strictObject({
    table: z
      .string()
      .regex(TABLE_NAME, {
        error: ({ input }) =>
          `${JSON.stringify(input)} cannot name Merlon's own table. Write merlon and up to 24 letters, digits or underscores, such as merlon_web.`,
      })
      .default('merlon')
      .describe('Its table in the `inet` family. It is deleted at each start, so the name must begin with `merlon`.'),
    redirect: schemas.redirect,
    logPackets: schemas.logPackets.describe('The most blocked packets a minute to write to the kernel log.'),
  }),
  async setup(context, { table, ...settings }) {
    const { NftablesBlocker } = await import('./blocker.js');
    context.hooks.blocker.tap(new NftablesBlocker(table, settings, context));
  },
  async probe({ table }) {
    const [{ nftOrExplain }, { newTable }] = await Promise.all([import('./nft.js'), import('./ruleset.js')]);
    const name = `inet ${table}`;
    await nftOrExplain([...newTable(name), `add set ${name} probe { type ipv4_addr; flags timeout; }`], '--check');
  },
});
