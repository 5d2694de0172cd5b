import { appendFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describeNeeding } from '@merlon/testkit';
import { ADDRESSES, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { daemonScene } from '../support/scene.js';

const SHOP = fileURLToPath(new URL('shop.js', import.meta.url));
const CLIENTS = ['203.0.113.7', '2001:db8:a:1::7', '203.0.113.8'];
// Counters are collected seldom, and each report keeps a core busy.
const SLOWLY = { timeout: 60_000, interval: 1500 };
const ipset = (iptables) => ({ plugin: 'blocker-ipset', options: { iptables }, programs: ['ipset', iptables] });
const FIREWALLS = [
  {
    plugin: 'blocker-nftables',
    options: {},
    programs: ['nft'],
    damage: 'nft flush chain inet merlon input',
    list: 'nft list ruleset',
    members: 'nft list ruleset',
    hasten: `nft 'delete element inet merlon drop_v4_32 { ${CLIENTS[2]} }
      add element inet merlon drop_v4_32 { ${CLIENTS[2]} timeout 1s }'`,
  },
  ...['iptables-nft', 'iptables-legacy'].map((name) => ({
    ...ipset(name),
    damage: `${name} -w -D INPUT -j merlon`,
    list: `${name} -w -S`,
    members: 'ipset save',
    hasten: `ipset add -exist merlon-d4 ${CLIENTS[2]} timeout 1`,
  })),
];

function packetsOf(rows) {
  return Object.fromEntries(rows.map(({ name, packets }) => [name, packets]));
}

/** Ten datagrams from each client. The last is innocent for most of the test. */
function send(lab) {
  const targets = CLIENTS.map((from) => [
    from,
    ...(from.includes(':') ? ['udp6', ADDRESSES[6].server] : ['udp4', ADDRESSES[4].server]),
  ]);
  const script = `for (const [from, type, to] of ${JSON.stringify(targets)}) {
    const socket = require('dgram').createSocket(type).bind(0, from, async () => {
      for (let n = 0; n < 10; n++) await new Promise((sent) => socket.send('x', 9, to, sent));
      socket.close();
    });
  }`;
  return lab.world.run(process.execPath, ['-e', script]);
}

for (const { plugin, options, programs, damage, list, members, hasten } of FIREWALLS) {
  describeNeeding(
    `packets blocked by ${programs.at(-1)}`,
    { root: true, programs: [...LAB_PROGRAMS, ...programs] },
    () => {
      test(
        'each is counted once, for its ban, across a rewrite, a repair, a reload, a crash and a stop',
        { timeout: 240_000 },
        async () => {
          const { lab, daemon, config, log } = await daemonScene({ [plugin]: options, [SHOP]: {} });
          const shell = (script) => lab.server.run('sh', ['-c', script]);
          const report = async (...args) =>
            JSON.parse((await daemon.run('report', '--format', 'json', ...args)).stdout);
          const total = async () => (await report()).totals.packets;
          await daemon.start();
          appendFileSync(log, `shop ${CLIENTS[0]}\n`);
          await expect.poll(() => daemon.banned()).toEqual([CLIENTS[0]]);
          await daemon.run('ban', CLIENTS[1], '--for', '1h', '--action', 'reject');
          await send(lab);
          await expect.poll(total, SLOWLY).toBe(20);

          await send(lab);
          expect((await daemon.run('ban', '198.51.100.0/24', '--for', '1h', '--ports', '22')).exitCode).toBe(0);
          await send(lab);
          await shell(damage);
          await expect.poll(() => daemon.log).toContain('and repaired');

          await send(lab);
          daemon.configure({ ...config, plugins: { ...config.plugins, [plugin]: { ...options, logPackets: 7 } } });
          await daemon.run('reload');
          expect(await shell(list)).toMatch(/limit (?:rate )?7\/min.*prefix "merlon: "/);
          await send(lab);
          await expect.poll(total, SLOWLY).toBe(100);
          expect(daemon.log.match(/and repaired/g)).toHaveLength(1);

          await daemon.kill();
          await send(lab);
          await daemon.start();
          await send(lab);
          await daemon.run('stop');
          const { totals, by } = await report();
          expect(totals.packets).toBe(140);
          expect(packetsOf(by.site)).toEqual({ 'shop.example': 70, null: 70 });
          expect(packetsOf(by.country)).toEqual({ NZ: 70, CL: 70 });
          expect(packetsOf(by.rule)).toEqual({ 'shop:login': 70, manual: 70 });
          expect(packetsOf((await report('--site', 'shop.example')).by.rule)).toEqual({ 'shop:login': 70 });

          // The kernel times an entry out while the daemon is dead, and its counter goes with it.
          await daemon.start();
          await daemon.run('ban', CLIENTS[2], '--for', '1h');
          await daemon.kill();
          await send(lab);
          await shell(hasten);
          await expect.poll(() => shell(members)).not.toContain(CLIENTS[2]);
          await daemon.start();
          await daemon.run('stop');
          expect(await report()).toMatchObject({ totals: { packets: 170 }, unpinnedPackets: 10 });
        },
      );
    },
  );
}
