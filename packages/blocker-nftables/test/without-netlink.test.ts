import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describeBlocker } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { first, intercept, many, suite } from './suite.js';

describeBlocker({
  ...suite,
  name: 'blocker-nftables without netlink',
  env: { NODE_OPTIONS: '--no-addons' },
  crowd: 5000,
  more(rig) {
    test('a long listing gives way to a ban, and the quick check stands in for it', async () => {
      const folder = await intercept(rig, '[ "$1" = list ] && touch listing && exec sleep 60; exec $NFT "$@"');
      await rig.blocker.call('replace', many);
      await rig.shell('nft flush set inet merlon drop_v4_32');
      const fault = rig.blocker.call('verify', many);
      await expect.poll(() => existsSync(join(folder, 'listing'))).toBe(true);
      await rig.change([first]);
      expect(await fault).toMatch(/is missing/);
    });
  },
});
