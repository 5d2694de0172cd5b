import { hostname } from 'node:os';
import { DAY, HOUR, MINUTE, Network } from '@merlon/core';
import escalation from '@merlon/policy-escalation';
import { describeNeeding } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { join, NEEDS, startBroker, startRawPeer } from './rig.js';

const [X, Y, Z] = ['203.0.113.7', '203.0.113.8', '2001:db8:a:1::/64'];

describeNeeding('the ring', NEEDS, () => {
  test('shares a ban with its terms, its origin and its end, whatever the clocks say', async () => {
    const broker = await startBroker();
    const [a, b] = [
      await join(broker, 'a.example.org', { skew: -7 * MINUTE }),
      await join(broker, 'b', { skew: 9 * MINUTE }),
    ];
    await a
      .context()
      .control.ban({ targets: [X], duration: 5 * MINUTE, action: 'reject', ports: [22], reason: 'rude' }, 'alice');
    await b.holds(`${X} from a.example.org`);
    const why = await b.context().control.why({ target: X });
    expect(why.bans).toMatchObject([
      { peer: 'a.example.org', action: 'reject', ports: [22], rule: 'manual', reason: 'rude' },
    ]);
    expect((b.bans[0].until - a.bans[0].until) / MINUTE).toBeCloseTo(16, 1);
    expect(b.figures()['seconds behind the broker']).toBeCloseTo(-540, -1);

    a.ban(Z, 2500);
    await expect.poll(() => b.listed()).toContain(`${Z} from a.example.org`);
    await b.holds(`${X} from a.example.org`);
    await b.settled();
    expect(b.notices.filter(({ type }) => type === 'ban')).toEqual([]);
    expect((await b.history.bans({ network: Network.from(Z), limit: 1 }))[0].ended.cause).toBe('expired');
  });

  test('keeps back what is forgeable, listed, in shadow, for a browser, from a dry run or from a peer', async () => {
    const broker = await startBroker();
    const [a, b, dry] = [await join(broker, 'a'), await join(broker, 'b'), await join(broker, 'dry', { dryRun: true })];
    a.ban('198.18.0.1', HOUR, { forgeable: true });
    a.ban('198.18.0.2', HOUR, { shadow: true });
    a.ban('198.18.0.3', HOUR, { subject: { network: Network.from('198.18.0.3'), browser: 'f00' } });
    a.context().ledger.hold('feed', [Network.from('198.18.0.4')], { reason: 'listed' });
    dry.ban('198.18.0.5', HOUR);
    a.ban(X, HOUR);
    await dry.holds('198.18.0.5', `${X} from a`);
    dry.unban(X);
    b.ban(Y, HOUR);
    await dry.holds('198.18.0.5', `${Y} from b`);
    await b.holds(`${X} from a`, Y);
    await (await join(broker, 'late')).holds(`${X} from a`, `${Y} from b`);
  });

  test('lifts a ban everywhere when any host unbans, and takes the next ban', async () => {
    const broker = await startBroker();
    const [a, b, c] = [
      await join(broker, 'a', { skew: 10 * MINUTE }),
      await join(broker, 'b', { skew: -10 * MINUTE }),
      await join(broker, 'c'),
    ];
    a.ban(X, HOUR);
    c.ban(X, Infinity);
    await b.holds(`${X} from a`, `${X} from c`);
    await b.context().control.unban({ targets: [X] }, 'alice');
    for (const host of [a, b, c]) await host.holds();
    expect(await a.history.notes({ types: ['unban'], limit: 1 })).toMatchObject([{ by: 'b (ring)' }]);

    // As a ban from a backlog is, it is dated before the unban.
    a.ban(X, DAY, { from: a.clock.now() - HOUR });
    for (const host of [b, c, await join(broker, 'late')]) await host.holds(`${X} from a`);
  });

  test('leaves the last word to each guard, and does not take an allowance for an unban', async () => {
    const broker = await startBroker();
    const [a, b, c] = [
      await join(broker, 'a'),
      await join(broker, 'b', { settings: { allow: [Y] } }),
      await join(broker, 'c'),
    ];
    for (const target of [X, Y]) a.ban(target, HOUR);
    await b.holds(`${X} from a`);
    const allow = (host, remove) => host.context().control.allow({ targets: [X], duration: null, remove }, 'alice');
    for (const host of [a, b]) await allow(host, false);
    a.ban(Z, HOUR);
    await b.holds(`${Z} from a`);
    for (const host of [c, await join(broker, 'late')]) await host.holds(...[X, Y, Z].map((each) => `${each} from a`));
    await allow(b, true);
    await b.holds(`${X} from a`, `${Z} from a`);
  });

  test('sends, receives or does both, and a reload can change that', async () => {
    const broker = await startBroker();
    const [sender, receiver, both] = [
      await join(broker, 's', { role: 'send' }),
      await join(broker, 'r', { role: 'receive' }),
      await join(broker, 'b'),
    ];
    receiver.ban(Y, HOUR);
    both.ban(Z, HOUR);
    sender.ban(X, HOUR);
    await receiver.holds(`${X} from s`, Y, `${Z} from b`);
    receiver.unban(X);
    await receiver.restart();
    await receiver.isConnected();
    both.unban(Z);
    await receiver.holds(Y);
    await both.holds(`${X} from s`);
    await sender.holds(X);

    await sender.configure({ role: 'both' });
    await both.configure({ role: 'send' });
    await both.holds();
    both.ban(Z, HOUR);
    await sender.holds(X, `${Z} from b`);
  });

  test('names a host after its machine, and works when two share a name', async () => {
    const broker = await startBroker();
    const [a, b] = [await join(broker, undefined), await join(broker, undefined)];
    a.ban(X, HOUR);
    b.ban(Y, HOUR);
    await a.holds(X, `${Y} from ${hostname()}`);
    await b.holds(`${X} from ${hostname()}`, Y);
    for (const host of [a, b]) await expect.poll(() => host.problems.join()).toContain('Another host is also called');
    expect((await a.context().fleet.members()).members).toHaveLength(2);
  });

  test('adds up one try on each host, with no evidence or user, and only one host tells of the ban', async () => {
    const broker = await startBroker();
    const heard = [];
    const { connection } = await startRawPeer(broker);
    connection.subscribe('merlon.failures.>', { callback: (_, message) => heard.push(message.string()) });
    await connection.flush();
    const hosts = [];
    for (const name of 'abcde') hosts.push(await join(broker, name, { failures: true, plugins: [escalation] }));
    const [first, last] = [hosts[0], hosts[4]];
    first.report(Y, { forgeable: true });
    first.report(Y, { kind: 'success' });
    first.report(Y, { time: Date.now() - HOUR });
    for (const [index, host] of hosts.entries()) {
      host.report(X, { user: 'hunter2', evidence: 'password=hunter2' });
      await expect.poll(() => last.events).toHaveLength(index + 1);
    }
    await last.holds(X);
    await expect.poll(() => first.bans.map(({ by, peer }) => `${by} ${peer}`)).toContain('ring-nats e');
    await expect
      .poll(async () => (await first.context().control.why({ target: X })).events.map(({ peer }) => peer))
      .toEqual([undefined, ...'bcde']);
    await Promise.all(hosts.map((host) => host.settled()));
    expect(hosts.map(({ notices }) => notices.filter(({ type }) => type === 'ban').length)).toEqual([0, 0, 0, 0, 1]);
    expect(heard).toHaveLength(5);
    expect(heard.join()).not.toMatch(/hunter2|113\.8/);
    last.unban(X);
    for (const host of hosts) await host.holds();
  });

  test('does not let a failure that was on its way undo an unban', async () => {
    const broker = await startBroker();
    const options = { failures: true, plugins: [escalation] };
    const [a, b] = [await join(broker, 'a', options), await join(broker, 'b', { ...options, skew: 4 * MINUTE })];
    a.report(X, { count: 5, time: Date.now() - 1000 });
    a.unban(X);
    await expect.poll(() => b.events).toHaveLength(1);
    await b.holds();
    a.report(X, { count: 5 });
    await expect.poll(() => b.listed()).toContain(`${X} from a`);
  });

  test('lists the members by this host’s clock, and passes over a bad report', async () => {
    const broker = await startBroker();
    const [a, b] = [await join(broker, 'a', { skew: 20 * MINUTE }), await join(broker, 'b')];
    b.report(X, { count: 3 });
    b.ban(X, HOUR);
    const raw = await startRawPeer(broker);
    await raw.send('merlon.reports.liar.0123456789ab', { ...(await b.context().fleet.report()), failures: [-1] });
    const members = async () => {
      // Past the time for which a listing is kept.
      a.clock.skew += 11_000;
      return (await a.context().fleet.members()).members;
    };
    await expect
      .poll(async () => (await members()).find(({ name }) => name === 'b')?.activeBans, { interval: 500 })
      .toBe(1);
    const [other, own] = await members();
    expect([other.name, own.name]).toEqual(['b', 'a']);
    expect(Math.abs(other.time - a.clock.now())).toBeLessThan(2 * MINUTE);
    expect([other.failures, other.bans].map((hours) => hours.reduce((sum, count) => sum + count))).toEqual([3, 1]);
    expect(a.figures()['messages dropped as malformed']).toBeGreaterThan(0);

    await broker.stop();
    await a.isConnected(false);
    expect(await a.context().fleet.members()).toEqual({ members: [], faults: ['ring-nats: NATS cannot be reached'] });
  });
});
