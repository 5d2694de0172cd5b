import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram, tempFolder } from '@merlon/testkit';

export const [first, second] = [{ network: '203.0.113.7' }, { network: '203.0.113.8' }];
export const many = Array.from({ length: 2560 }, (_, at) => ({ network: `198.18.${at >> 8}.${at & 255}` }));

const deleteRule = (chain) =>
  `nft delete rule inet merlon ${chain} handle $(nft -a list chain inet merlon ${chain} | awk '/comment/ { print $NF; exit }')`;

export const suite = {
  name: 'blocker-nftables',
  can: ['reject', 'redirect', 'ports'],
  counts: true,
  plugin: new URL('../dist/index.js', import.meta.url),
  programs: ['nft', 'setpriv', 'mount'],
  adminRules: `nft 'add table inet admin
    add chain inet admin input { type filter hook input priority -50; }
    add chain inet admin forward { type filter hook forward priority 0; }
    add rule inet admin input ct state established accept
    add rule inet admin forward ct state established accept'`,
  snapshot: 'nft list ruleset',
  empty: 'nft flush set inet merlon drop_v4_32',
  sabotage: {
    'a flushed table': 'nft flush table inet merlon',
    'a flushed chain': 'nft flush chain inet merlon forward',
    'a deleted rule': deleteRule('bans'),
    'a foreign rule': 'nft insert rule inet merlon bans accept',
    'a changed policy': `nft 'add chain inet merlon forward { policy drop; }'`,
    'a deleted element': 'nft delete element inet merlon drop_v4_32 { $BANNED }',
    'a foreign element': 'nft add element inet merlon drop_v4_32 { $STRANGER timeout 1h }',
    'a dormant table': `nft 'add table inet merlon { flags dormant; }'`,
    'a flushed ruleset': 'nft flush ruleset',
  },
};

/** Restarts the blocker with a script in front of nft. */
export async function intercept(rig, script) {
  const folder = tempFolder();
  writeFileSync(join(folder, 'nft'), `#!/bin/sh\nNFT=${findProgram('nft')}\ncd ${folder}\n${script}\n`, {
    mode: 0o755,
  });
  await rig.restart({ env: { PATH: `${folder}:${process.env.PATH}` } });
  return folder;
}
