import { DAY, HOUR, MINUTE } from '@merlon/core';
import escalation from '@merlon/policy-escalation';
import { describeNeeding } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { join, NEEDS, startBroker, startCable, startRawPeer } from './rig.js';

const [X, Y, Z] = ['203.0.113.7', '203.0.113.8', '203.0.113.9'];

const addresses = (block, count) => Array.from({ length: count }, (_, host) => `198.18.${block}.${host}`);
const countFrom = ({ bans }, name) => bans.filter(({ peer }) => peer === name).length;

describeNeeding('a host', NEEDS, () => {
  test('limits the width, length and action of what it takes, and counts what is malformed', async () => {
    const broker = await startBroker();
    const a = await join(broker, 'a');
    const raw = await startRawPeer(broker);
    await raw.ban('bad', ['0.0.0.0/0', '198.18.0.0/23', '2001:db8::/47', '::/0', '198.51.100.0/24']);
    await raw.ban('bad', [Y], { action: 'challenge' });
    await raw.ban('bad', ['example.org']);
    await raw.ban('bad', ['::ffff:0:0/96']);
    await raw.send('merlon.bans.bad.0123456789ab.99', '{"v":1,');
    await raw.send('merlon.bans.bad.0123456789ab.98', { v: 2, run: '', bans: [], unbans: [] });
    await raw.send('merlon.bans.nobody', {});
    await raw.ban('bad', [X], { at: Date.now() + 900 * DAY, until: 8e15, reason: '\u001b[2J' });
    await a.holds('198.51.100.0/24 from bad', `${X} from bad`);
    expect(a.figures()).toMatchObject({
      "peers' bans dropped as too wide": 4,
      "peers' bans dropped for their action": 1,
      'messages dropped as malformed': 5,
    });
    expect(a.bans[1].reason).toBe('\\x1b[2J');
    expect((a.bans[1].until - Date.now()) / DAY).toBeCloseTo(30, 2);

    await a.configure({ accept: { ipv4Prefix: 32, longest: '1h' } });
    await a.holds(`${X} from bad`);
    expect((a.bans[0].until - Date.now()) / HOUR).toBeCloseTo(1, 1);
  });

  test('limits the rate of each peer and of all, and takes the rest later', async () => {
    const broker = await startBroker();
    const a = await join(broker, 'a', { accept: { perPeer: 20, total: 50 } });
    const raw = await startRawPeer(broker);
    const until = Date.now() + DAY;
    await raw.ban('loud', addresses(0, 30), { until });
    await raw.ban('blocks', ['198.19.0.0/24', '198.19.1.0/24', '198.19.2.0/24'], { until });
    await expect.poll(() => [countFrom(a, 'loud'), countFrom(a, 'blocks')]).toEqual([20, 2]);
    await expect.poll(() => a.problems.join()).toMatch(/Bans from loud, blocks come faster/);
    for (const block of [1, 2, 3]) await raw.ban(`alias-${block}`, addresses(block, 10), { until });
    await expect.poll(() => a.figures()["peers' bans waiting"]).toBe(31);
    expect(a.bans).toHaveLength(32);

    a.clock.skew += HOUR;
    await expect.poll(() => a.bans).toHaveLength(63);
    await expect.poll(() => a.problems).toEqual([]);
    await raw.ban('loud', addresses(4, 200), { until });
    await expect.poll(() => a.figures()["peers' bans dropped for lack of room"]).toBe(30);
  });

  test('limits the failures that it takes', async () => {
    const broker = await startBroker();
    const a = await join(broker, 'a', { failures: true, accept: { perPeer: 10 }, plugins: [escalation] });
    const { connection } = await startRawPeer(broker);
    const tell = (list) => {
      const failures = list.map((address) => ({
        address,
        at: Date.now(),
        service: 'sshd',
        rule: 'guess',
        kind: 'auth',
        count: 100,
      }));
      connection.publish('merlon.failures.loud.0123456789ab', JSON.stringify({ v: 1, failures }));
    };
    tell(['0.0.0.0/0']);
    tell(addresses(0, 25));
    await expect.poll(() => countFrom(a, 'loud')).toBe(10);
    expect(a.figures()).toMatchObject({
      "peers' failures dropped as too many": 15,
      'messages dropped as malformed': 1,
    });
    expect(await a.command('withdraw', 'loud')).toMatch(/^Lifted 10 bans of loud/);
    expect(a.bans).toEqual([]);
  });

  test('withdraws an origin for the whole fleet, until that is undone', async () => {
    const broker = await startBroker();
    const cable = await startCable(broker);
    const [a, b, bad] = [
      await join(broker, 'a'),
      await join(cable, 'b', { skew: 5 * MINUTE }),
      await join(broker, 'bad'),
    ];
    a.ban(Z, HOUR);
    bad.ban(X, HOUR);
    for (const host of [a, b]) await expect.poll(() => countFrom(host, 'bad')).toBe(1);
    cable.cut();
    expect(await a.command('withdraw', 'bad')).toMatch(/^Lifted 1 ban of bad.* on every host/);
    await expect.poll(() => bad.problems.join()).toContain("This host's bans are withdrawn");
    await expect(bad.command('restore', 'bad')).rejects.toThrow('cannot restore itself');
    const orders = [{ name: 'bad', at: Date.now() + 1000, withdrawn: false }];
    await (await startRawPeer(broker)).send('merlon.withdrawals.bad.0123456789ab', { orders });
    bad.ban(Y, HOUR);
    bad.unban(Z);
    await bad.hasSent();
    await a.restart();
    cable.mend();
    for (const host of [b, await join(broker, 'late')]) await host.holds(`${Z} from a`);
    await a.isConnected();
    expect(a.listed()).toEqual([Z]);
    expect(await b.command('origins')).toEqual([
      { name: 'a', bans: 1, withdrawn: false },
      { name: 'bad', bans: 0, withdrawn: true },
    ]);

    await b.command('restore', 'bad');
    for (const host of [a, b]) await host.holds(`${X} from bad`, `${Y} from bad`);
    await expect.poll(() => bad.problems).toEqual([]);
  });
});
