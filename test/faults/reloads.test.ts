import { fileURLToPath } from 'node:url';
import { describeNeeding, seeded } from '@merlon/testkit';
import { LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { MERLON, waitFor } from '../support/merlon.js';
import { daemonScene } from '../support/scene.js';
import { SOAK } from '../support/soak.js';
import { blockedByKernel, readStored, startLoad } from './load.js';

const GAUGES = fileURLToPath(new URL('gauges.js', import.meta.url));
const RELOADS = Math.min(20 * SOAK, 200);

describeNeeding('reloading', { root: true, programs: [...LAB_PROGRAMS, 'nft', 'awk'] }, () => {
  test(`${RELOADS} times under load leaks nothing, and misses no line`, { timeout: 120_000 * SOAK }, async () => {
    const { lab, daemon, folder, log } = await daemonScene();
    // Each plugin's options change each time, so that each is closed and started anew.
    const configure = (round) =>
      daemon.configure({
        log: { file: 'merlon.out' },
        allow: [`192.0.2.${100 + (round % 2)}`],
        plugins: {
          'source-file': { paths: [log], readBack: `${600 + round}s` },
          'detector-logs': { ignore: { [`none${round}`]: 'no such text' } },
          'policy-escalation': { maxTracked: 100_000 + round, rules: { auth: { ban: '1d' } } },
          'blocker-nftables': { redirect: { to: 1000 + round } },
          dashboard: { listen: `127.0.0.1:${7000 + round}` },
          [GAUGES]: {},
        },
      });
    const reload = async (round) => {
      configure(round);
      daemon.log = '';
      daemon.process.kill('SIGHUP');
      await waitFor('the reload', () => daemon.log.includes('Reloaded'));
    };
    const held = async () => (await daemon.json('status')).plugins.find(({ name }) => name === 'gauges').figures;
    configure(0);
    daemon.command = [process.execPath, '--expose-gc', MERLON];
    await daemon.start();
    let round = 0;
    const load = startLoad(log, seeded(1));
    while (round < RELOADS) await reload(++round);
    const { users, attackers } = load.stop();
    await expect.poll(() => blockedByKernel(lab.server)).toEqual(attackers);

    // Bans take room of their own, so the same is done again with no new ones.
    const reloadQuietly = async (times) => {
      for (let left = times; left > 0; left--) await reload(++round);
      // A new blocker opens its second netlink socket, for reading, at its first check of the firewall.
      const netfilterSockets = () => lab.server.run('awk', ['$2 == 12 && $3 != 0', '/proc/net/netlink']);
      await expect.poll(async () => (await netfilterSockets()).split('\n')).toHaveLength(2);
    };
    // These save a copy of the connections that the load left open.
    await reloadQuietly(2);
    const before = await held();
    await reloadQuietly(RELOADS);
    const allowed = { ...before, heap: before.heap + 2 ** 20 };
    const excess = async () => Object.entries(await held()).filter(([name, value]) => value > allowed[name]);
    await expect.poll(excess, { interval: 500, message: JSON.stringify(allowed) }).toEqual([]);
    expect(await daemon.kill('SIGTERM')).toBe(0);
    expect(readStored(folder).users).toEqual(users);
  });
});
