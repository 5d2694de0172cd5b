import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describeNeeding, seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { floodScene, NEEDS } from '../floods/support/scene.js';
import { SCATTERED } from '../floods/support/traffic.js';
import { MERLON } from '../support/merlon.js';
import { SOAK } from '../support/soak.js';
import { blockedByKernel, readStored, startLoad } from './load.js';

const KILLS = 8 * SOAK;
const quick = { interval: '100ms' };

describeNeeding('kill -9', NEEDS, () => {
  test(
    `at ${KILLS} moments loses no ban, counts no line twice, and leaves nothing behind`,
    { timeout: 90_000 * SOAK },
    async () => {
      const { lab, folder, daemon, traffic, settings, configure } = await floodScene({});
      const log = join(folder, 'auth.log');
      writeFileSync(log, '');
      configure({
        'source-file': { paths: [log] },
        'detector-logs': {},
        'policy-escalation': { rules: { auth: { ban: '1d' } } },
        'detector-synflood': {
          levels: { 1: quick, 2: quick, 3: { ...quick, banOver: false }, 4: { ...quick, banOver: false } },
        },
      });
      const before = await settings();
      const random = seeded(1);
      await daemon.start();
      const load = startLoad(log, random);
      let flood = await traffic.flood(SCATTERED, { rate: 1000 });
      await expect.poll(settings).not.toEqual(before);

      let committed = [];
      for (let kill = 0; kill < KILLS; kill++) {
        if (kill % 20 === 19) flood = await flood.stop().then(() => traffic.flood(SCATTERED, { rate: 1000 }));
        await setTimeout(random(500));
        if (random(2)) load.rotate();
        await setTimeout(random(100));
        await daemon.kill();
        const { bans } = readStored(folder);
        expect(bans).toEqual(expect.arrayContaining(committed.slice(-200)));
        expect(bans.length).toBeGreaterThanOrEqual(committed.length);
        committed = bans;
        if (random(3) === 0) load.rotate();
        // Every other one is killed while it is starting.
        if (random(2)) await daemon.start();
        else daemon.process = lab.server.spawn(process.execPath, [MERLON, 'run'], { cwd: folder });
      }

      await daemon.kill();
      const { users, attackers } = load.stop();
      await daemon.start();
      await expect.poll(() => daemon.banned()).toEqual(attackers);
      await expect.poll(() => blockedByKernel(lab.server)).toEqual(attackers);
      expect(await daemon.kill('SIGTERM')).toBe(0);
      const stored = readStored(folder);
      expect([stored.users, stored.bans.length]).toEqual([users, attackers.length]);
      expect([await lab.server.run('nft', ['list', 'ruleset']), await settings()]).toEqual(['', before]);
    },
  );
});
