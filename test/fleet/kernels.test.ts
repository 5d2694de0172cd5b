import { appendFileSync } from 'node:fs';
import { describeNeeding } from '@merlon/testkit';
import { ADDRESSES, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { labForTest } from '../support/scene.js';
import { Broker } from './broker.js';
import { addMember, BROKER } from './scene.js';

const { attacker, bystander } = ADDRESSES[4];
const [SECOND, THIRD, FOURTH] = ['203.0.113.20', '203.0.113.30', '203.0.113.40'];
const PATIENT = { timeout: 60_000, interval: 200 };

function attack({ log }, address) {
  const line = (_, pid) =>
    `${new Date().toISOString()} web sshd[${pid}]: Failed password for root from ${address} port 4000 ssh2\n`;
  appendFileSync(log, Array.from({ length: 5 }, line).join(''));
}

async function expectKernels(members, ...addresses) {
  for (const { host } of members) {
    const blocked = async () => [...new Set((await host.run('nft', ['list', 'ruleset'])).match(/203\.0\.113\.\d+/g))];
    await expect.poll(async () => (await blocked()).sort(), PATIENT).toEqual(addresses.sort());
  }
}

describeNeeding('a fleet', { root: true, programs: [...LAB_PROGRAMS, 'nft', 'nats-server'] }, () => {
  test(
    'blocks as one, through a partition, a crash, a broker restart and a late joiner',
    { timeout: 240_000 },
    async () => {
      const { lab, folder } = await labForTest();
      const broker = await new Broker(folder, { host: lab.world }).start();
      const members = [];
      for (const number of [1, 2, 3, 4]) members.push(await addMember(lab, folder, number));
      const [a, b, c, late] = members;
      await Promise.all([a, b, c].map(({ daemon }) => daemon.start()));
      // Nothing listens, so a packet that gets through is answered with a reset.
      const reaches = async (localAddress, { address }) => {
        const target = JSON.stringify({ port: 80, host: address, localAddress, timeout: 1500 });
        const script = `require('net').connect(${target}).on('error', (e) => console.log(e.code)).on('timeout', process.exit)`;
        return (await lab.world.run(process.execPath, ['-e', script])) === 'ECONNREFUSED';
      };

      expect(await reaches(attacker, b)).toBe(true);
      attack(a, attacker);
      await expectKernels([a, b, c], attacker);
      const tries = [attacker, bystander].flatMap((from) => [b, c].map((member) => reaches(from, member)));
      expect(await Promise.all(tries)).toEqual([false, false, true, true]);
      expect((await b.daemon.run('why', attacker)).stdout).toMatch(/Origin +web-1/);
      expect((await b.daemon.run('ban', BROKER)).all).toContain('it is a NATS server of the ring');

      // Packets vanish, as in a real partition: no one is told that the connection is dead.
      const chain = (hook, end) =>
        `chain ${hook} { type filter hook ${hook} priority 0; ip ${end} ${c.address} drop; };`;
      const partition = `table ip cut { ${chain('input', 'saddr')} ${chain('output', 'daddr')} }`;
      await lab.world.run('nft', ['-f', '-'], { input: partition });
      attack(c, SECOND);
      attack(a, THIRD);
      await b.daemon.run('unban', attacker);
      await expectKernels([a, b], THIRD);
      await expectKernels([c], attacker, SECOND);
      await expect.poll(() => c.daemon.log, PATIENT).toContain('Lost NATS');
      await lab.world.run('nft', ['delete', 'table', 'ip', 'cut']);
      await expectKernels([a, b, c], SECOND, THIRD);
      expect(await reaches(attacker, a)).toBe(true);

      await broker.stop();
      await b.daemon.run('ban', FOURTH);
      await b.daemon.kill();
      await Promise.all([broker.start(), b.daemon.start()]);
      await expectKernels([a, b, c], SECOND, THIRD, FOURTH);

      // A failover machine: the host that made a ban is gone before it starts.
      expect(await a.daemon.kill('SIGTERM')).toBe(0);
      await late.daemon.start();
      await expectKernels([late], SECOND, THIRD, FOURTH);
      expect(await late.daemon.banned()).toEqual(await b.daemon.banned());
      expect(await late.daemon.json('status')).toMatchObject({ healthy: true });

      expect((await late.daemon.run('ring', 'withdraw', 'web-1')).stdout).toMatch(/^Lifted 1 ban of web-1/);
      await expectKernels([b, c, late], SECOND, FOURTH);
      expect((await c.daemon.run('ring')).stdout).toBe('ORIGIN  BANS\nweb-2   1\nweb-1   withdrawn');
    },
  );
});
