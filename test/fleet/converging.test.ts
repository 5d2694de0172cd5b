import { setTimeout } from 'node:timers/promises';
import { DAY, HOUR, MINUTE, Network } from '@merlon/core';
import { describeNeeding, seeded } from '@merlon/testkit';
import { jetstreamManager } from '@nats-io/jetstream';
import { expect, test } from 'vitest';
import { join, NEEDS, startBroker, startCable, startRawPeer } from './rig.js';

const [X, Y, Z] = ['203.0.113.7', '203.0.113.8', '203.0.113.9'];
/** Longer than a host's error in reading the broker's clock, on a busy machine too. */
const APART = 700;

describeNeeding('the ring converges', NEEDS, () => {
  test.each([10, -10])('by what came first, when a host %i minutes off was cut off', async (minutes) => {
    const broker = await startBroker();
    const cable = await startCable(broker);
    const [a, b] = [
      await join(cable, 'a', { skew: minutes * MINUTE }),
      await join(broker, 'b', { skew: -minutes * MINUTE }),
    ];
    for (const target of [X, Y, Z]) b.ban(target, HOUR);
    await a.holds(...[X, Y, Z].map((target) => `${target} from b`));
    cable.cut();
    await a.isConnected(false);

    a.ban(X, DAY);
    b.unban(Y);
    a.unban(Z);
    await setTimeout(APART);
    b.unban(X);
    a.ban(Y, DAY);
    b.ban(Z, DAY);
    await a.restart();
    expect(a.figures()['waiting to be sent']).toBe(3);
    cable.mend();
    await a.holds(Y, `${Z} from b`);
    await b.holds(`${Y} from a`, Z);
    const late = await join(broker, 'late');
    await late.holds(`${Y} from a`, `${Z} from b`);
    // Not even for a moment.
    expect(await late.history.bans({ limit: 9 })).toHaveLength(2);
    expect(await b.history.bans({ network: Network.from(X), limit: 9 })).toHaveLength(1);
  });

  test('when a clock is set a day ahead while its host is cut off', async () => {
    const broker = await startBroker();
    const cable = await startCable(broker);
    const [a, b] = [await join(cable, 'a', { monotonic: true }), await join(broker, 'b')];
    cable.cut();
    a.ban(X, HOUR);
    a.clock.skew += DAY;
    a.ban(Y, HOUR);
    await setTimeout(APART);
    cable.mend();
    await b.holds(`${X} from a`, `${Y} from a`);
    expect(b.bans.map(({ until }) => Math.round((until - Date.now()) / HOUR))).toEqual([1, 1]);
  });

  test('on what was done before NATS was there, and while the plugin was off', async () => {
    const broker = await startBroker();
    await broker.stop();
    const a = await join(broker, 'a', { waits: false });
    a.ban(X, HOUR);
    await expect.poll(() => a.problems.join()).toMatch(/protects only itself.*refused/);
    await broker.start();
    const b = await join(broker, 'b');
    await b.holds(`${X} from a`);
    await expect.poll(() => a.problems).toEqual([]);

    await a.configure(false);
    a.unban(X);
    a.ban(Y, HOUR);
    await a.configure({});
    await b.holds(`${Y} from a`);
  });

  test('with no second copy of a ban after a restart or a reload', async () => {
    const broker = await startBroker();
    const [a, b] = [await join(broker, 'a'), await join(broker, 'b')];
    a.ban(X, Infinity);
    await b.holds(`${X} from a`);
    b.clock.skew = -3 * MINUTE;
    await b.restart();
    await b.configure({ replicas: 2 });
    await a.restart();
    a.ban(Y, HOUR);
    await b.holds(`${X} from a`, `${Y} from a`);
    expect(await b.history.bans({ limit: 9 })).toHaveLength(2);
    expect(a.figures()['pages sent']).toBe(1);
  });

  test('when the broker loses its storage, or a stream', async () => {
    const broker = await startBroker();
    const cable = await startCable(broker);
    const [a, b, gone] = [await join(cable, 'a'), await join(broker, 'b'), await join(broker, 'gone')];
    for (const target of [X, Y]) a.ban(target, HOUR);
    gone.ban(Z, HOUR);
    await b.holds(`${X} from a`, `${Y} from a`, `${Z} from gone`);
    await gone.stop();
    cable.cut();
    b.unban(Y);
    await b.hasSent();
    await broker.stop({ wipe: true });
    await b.isConnected(false);
    await broker.start();
    await b.hasSent();
    expect(b.listed()).toEqual([`${X} from a`, `${Z} from gone`]);
    cable.mend();
    await expect.poll(() => a.listed()).not.toContain(Y);
    const late = await join(broker, 'late');
    await late.holds(`${X} from a`);

    await late.stop();
    const manager = await jetstreamManager((await startRawPeer(broker)).connection);
    await manager.streams.delete('MERLON_BANS');
    await (await join(broker, 'later')).holds(`${X} from a`);
  });

  test('on a ban that went out just before a crash, and between copies of one machine', async () => {
    const broker = await startBroker();
    const raw = await startRawPeer(broker);
    const subjects = new Set();
    raw.connection.subscribe('merlon.reports.>', { callback: (_, { subject }) => subjects.add(subject) });
    await raw.connection.flush();
    const a = await join(broker, 'a');
    await a.stop();
    const own = [...subjects][0].replace('reports', 'bans');
    const pageOf = (target) => ({
      ...{ run: 'another', unbans: [] },
      bans: [{ rule: 'manual', reason: '', action: 'drop', targets: [[target, Date.now(), Date.now() + HOUR]] }],
    });
    await raw.send(`${own}.0`, pageOf(X));
    await a.start();
    await a.holds(`${X} from a`);

    await raw.send(`${own}.0`, pageOf(Y));
    await expect.poll(() => subjects.size).toBe(2);
    await (await join(broker, 'late')).holds(`${X} from a`, `${Y} from a`);
  });

  test('and the broker keeps no ban that is over', async () => {
    const broker = await startBroker();
    const a = await join(broker, 'a');
    const { streams } = await jetstreamManager((await startRawPeer(broker)).connection);
    const state = async () => (await streams.info('MERLON_BANS')).state;
    for (let host = 0; host < 500; host++) a.ban(`198.18.${host >> 8}.${host & 255}`, 2000);
    await expect.poll(async () => (await state()).last_seq).toBeGreaterThanOrEqual(3);
    await expect.poll(async () => (await state()).bytes).toBeLessThan(1000);
    a.ban(X, HOUR);
    await a.hasSent();
    expect((await state()).messages).toBe(3);
  });

  test('after random bans, unbans, cuts and restarts', async () => {
    const random = seeded(10);
    const broker = await startBroker();
    const cables = [await startCable(broker), await startCable(broker), await startCable(broker)];
    const hosts = await Promise.all(
      cables.map((cable, index) => join(cable, `h${index}`, { skew: (index - 1) * 5 * MINUTE })),
    );
    for (let step = 0; step < 300; step++) {
      const [index, target, move] = [random(3), `198.18.0.${random(12)}`, random(40)];
      if (move < 20) hosts[index].ban(target, (1 + random(9)) * HOUR);
      else if (move < 33) hosts[index].unban(target);
      else if (move < 35) cables[index].cut();
      else if (move < 39) cables[index].mend();
      else await hosts[index].restart();
      await setTimeout(random(12));
    }
    for (const cable of cables) cable.mend();
    for (const host of hosts) await host.hasSent();
    hosts.push(await join(broker, 'late'));
    const hoursLeft = ({ bans, clock }) => {
      const ends = new Map(
        bans
          .toSorted((a, b) => a.until - b.until)
          .map(({ subject, until }) => [String(subject.network), Math.round((until - clock.now()) / HOUR)]),
      );
      return [...ends].sort().join(' ');
    };
    await expect.poll(() => [...new Set(hosts.map(hoursLeft))]).toEqual([expect.stringContaining('198.18')]);
  });
});
