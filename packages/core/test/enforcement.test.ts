import { DAY, HOUR, MINUTE, Network, SECOND } from '@merlon/core';
import { seeded, startHarness } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { mapBlocker } from './plugins.js';

async function start(settings = {}, firewall = mapBlocker()) {
  const merlon = await startHarness({ plugins: [firewall.plugin], settings });
  const holds = async () => (await merlon.settled(), firewall.holds());
  return { merlon, firewall, holds };
}

test('bans made together reach the firewall in one batch, and leave it when they end', async () => {
  const { merlon, firewall, holds } = await start();
  merlon.ban('203.0.113.1', MINUTE);
  merlon.ban('203.0.113.2', 60 * DAY, { action: 'reject', ports: [80, 22, 22] });
  merlon.ban('2001:db8::/64', Infinity);
  expect(await holds()).toEqual(['2001:db8::/64', '203.0.113.1', '203.0.113.2 reject 22,80']);
  expect(firewall.calls.map(([method]) => method)).toEqual(['replace', 'apply']);
  await merlon.clock.jump(59 * DAY);
  expect(await holds()).toEqual(['2001:db8::/64', '203.0.113.2 reject 22,80']);
  await merlon.clock.jump(DAY);
  expect(await holds()).toEqual(['2001:db8::/64']);
  expect(merlon.notices.map(({ type }) => type).filter((type) => type === 'ban')).toHaveLength(3);
});

test('overlapping bans never cancel each other', async () => {
  const { merlon, firewall, holds } = await start();
  const { ban } = merlon.ban('203.0.113.1', HOUR);
  expect(merlon.ban('203.0.113.1', MINUTE)).toEqual({ outcome: 'standing', ban });
  merlon.ban('203.0.113.1', MINUTE, { detector: 'another' });
  merlon.ban('203.0.113.0/24', 2 * MINUTE);
  await merlon.clock.jump(3 * MINUTE);
  expect(await holds()).toEqual(['203.0.113.1']);
  expect(firewall.held.get('203.0.113.1')).toBe(ban.until);

  const longer = merlon.ban('203.0.113.1', DAY).ban;
  await merlon.settled();
  expect([merlon.bans, firewall.held.get('203.0.113.1')]).toEqual([[longer], longer.until]);
});

test('protected addresses are refused, and a wide ban goes around them', async () => {
  const { merlon, holds } = await start({ allow: ['203.0.113.1'], trustedProxies: ['198.51.100.0/24'] });
  expect(
    ['127.0.0.9', '::1', '::ffff:203.0.113.1', '198.51.100.0/25'].map((target) => merlon.ban(target, HOUR).reason),
  ).toEqual(['it is loopback', 'it is loopback', "it is in the config's allow list", 'it is a trusted proxy']);
  merlon.ban('203.0.113.0/30', HOUR);
  expect(await holds()).toEqual(['203.0.113.0', '203.0.113.2/31']);
});

test('no mix of bans and changes to the allow list blocks a protected address, or lets a banned one through', async () => {
  const random = seeded(4);
  const pick = () => String(Network.from(`203.0.113.${random(64)}`).widen(27 + random(6)));
  const addresses = Array.from({ length: 64 }, (_, index) => Network.from(`203.0.113.${index}`));
  const { merlon, holds } = await start();
  let allow = [];
  for (let step = 0; step < 200; step++) {
    const choice = random(6);
    if (choice === 0) await merlon.reload({ settings: { allow: (allow = [pick(), pick()]) } });
    else if (choice === 1) await merlon.clock.jump(MINUTE);
    else merlon.ban(pick(), (1 + random(5)) * MINUTE);
    const inside = (networks) => (address) =>
      networks.some((network) => Network.from(String(network)).contains(address));
    const due = addresses
      .filter(inside(merlon.bans.map(({ subject }) => subject.network)))
      .filter((address) => !inside(allow)(address));
    expect(addresses.filter(inside(await holds()))).toEqual(due);
  }
});

test('forgeable evidence earns a short ban, and spares addresses that logged in lately', async () => {
  const { merlon, holds } = await start();
  merlon.report('203.0.113.1', { kind: 'success' });
  await merlon.restart();
  expect(merlon.ban('203.0.113.1', DAY, { forgeable: true }).reason).toBe('it is a recent login');
  const { ban } = merlon.ban('203.0.113.0/31', DAY, { forgeable: true });
  expect([ban.until - ban.from, await holds()]).toEqual([15 * MINUTE, ['203.0.113.0']]);
  expect(merlon.ban('203.0.113.1', DAY).outcome).toBe('banned');
});

test("a start's first call holds the stored bans, less those that ended or are now protected", async () => {
  const { merlon, firewall } = await start();
  merlon.ban('203.0.113.1', HOUR);
  merlon.ban('203.0.113.2', MINUTE);
  await merlon.stop({ keep: true });
  expect(firewall.holds()).toHaveLength(2);
  await merlon.clock.jump(2 * MINUTE);
  firewall.calls.length = merlon.notices.length = 0;
  await merlon.start();
  expect(firewall.calls.map(([method, entries]) => [method, entries.map(({ network }) => String(network))])).toEqual([
    ['replace', ['203.0.113.1']],
  ]);
  expect(merlon.notices.filter(({ ban }) => ban)).toEqual([]);
  await merlon.stop();
  expect(firewall.holds()).toEqual([]);
});

test('a flushed firewall is repaired, and the operator is told', async () => {
  const { merlon, firewall, holds } = await start();
  merlon.ban('203.0.113.1', HOUR);
  await merlon.settled();
  firewall.held.clear();
  await merlon.clock.advance(5 * SECOND);
  expect(await holds()).toEqual(['203.0.113.1']);
  expect(merlon.notices.at(-1)).toMatchObject({
    type: 'trouble',
    summary: expect.stringContaining('repaired: entries are gone'),
  });
});

test('a failing firewall and a refused entry are problems until they pass', async () => {
  const { merlon, firewall, holds } = await start();
  firewall.broken = 'out of memory';
  merlon.ban('203.0.113.1', HOUR);
  await merlon.settled();
  expect(merlon.problems).toEqual(['map: Bans are not being enforced: out of memory']);

  Object.assign(firewall, { broken: undefined, refuses: '203.0.113.2' });
  merlon.ban('203.0.113.2', HOUR);
  await merlon.clock.advance(10 * SECOND);
  expect([await holds(), merlon.problems]).toEqual([
    ['203.0.113.1'],
    [expect.stringContaining('203.0.113.2: no room')],
  ]);

  firewall.refuses = undefined;
  await merlon.clock.advance(5 * SECOND);
  expect([await holds(), merlon.problems]).toEqual([['203.0.113.1', '203.0.113.2'], []]);
});

test('status says when a firewall keeps bans waiting, and protection comes back', async () => {
  const { merlon, firewall, holds } = await start();
  firewall.hangsIn = 'apply';
  merlon.ban('203.0.113.1', HOUR);
  await merlon.clock.advance(20 * SECOND);
  expect(merlon.problems).toEqual([expect.stringContaining('Bans are waiting')]);
  await merlon.clock.advance(2 * MINUTE);
  expect([await holds(), merlon.problems]).toEqual([['203.0.113.1'], []]);
});

test('time-outs that a blocker must cap are renewed', async () => {
  const { merlon, firewall } = await start({}, mapBlocker('map', { actions: ['drop'], longestTimeout: 24 * DAY }));
  await merlon.clock.jump(13 * DAY);
  await merlon.settled();
  expect(firewall.calls.map(([method]) => method)).toEqual(['replace', 'replace']);
});

test('a blocker drops in place of an action that it lacks, but never widens a ban to all ports', async () => {
  const { merlon, holds } = await start({}, mapBlocker('map', { actions: ['drop'] }));
  merlon.ban('203.0.113.1', HOUR, { action: 'reject' });
  merlon.ban('203.0.113.2', HOUR, { ports: [22] });
  expect([await holds(), merlon.problems]).toEqual([
    ['203.0.113.1'],
    [expect.stringContaining('No blocker can enforce')],
  ]);
});

test("routes send one detector's bans to some blockers only", async () => {
  const [a, b] = [mapBlocker('a'), mapBlocker('b')];
  const merlon = await startHarness({ plugins: [a.plugin, b.plugin], settings: { routes: { a: ['b'] } } });
  merlon.ban('203.0.113.1', HOUR, { detector: 'a' });
  merlon.ban('203.0.113.2', HOUR);
  await merlon.settled();
  expect([a.holds(), b.holds()]).toEqual([['203.0.113.2'], ['203.0.113.1', '203.0.113.2']]);
});

test('a dry run never calls a blocker', async () => {
  const firewall = mapBlocker();
  const merlon = await startHarness({ plugins: [firewall.plugin], dryRun: true });
  expect(merlon.ban('203.0.113.1', HOUR).outcome).toBe('banned');
  await merlon.clock.advance(10 * SECOND);
  await merlon.stop();
  expect(firewall.calls).toEqual([]);
});
