import { DAY, HOUR, MINUTE, SECOND } from '@merlon/core';
import { startHarness } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { mapBlocker } from '../../core/test/plugins.js';
import subnet from '../src/index.js';

async function start(options = {}, settings = {}) {
  const firewall = mapBlocker();
  const merlon = await startHarness({ plugins: [[subnet, options], firewall.plugin], settings });
  return { merlon, firewall, holds: async () => (await merlon.settled(), firewall.holds()) };
}

test('three bans in one /24 in an hour ban it, and the narrow ones return when that ends', async () => {
  const { merlon, holds } = await start();
  merlon.ban('203.0.113.9', MINUTE);
  await merlon.clock.jump(HOUR);
  for (const target of ['203.0.113.1', '203.0.113.1', '203.0.113.2', '203.0.114.3'])
    merlon.ban(target, DAY + merlon.bans.length);
  await merlon.restart();
  expect(await holds()).not.toContain('203.0.113.0/24');
  merlon.ban('203.0.113.3', MINUTE);
  expect(await holds()).toContain('203.0.113.0/24');
  await merlon.clock.jump(HOUR);
  expect(await holds()).toEqual(['203.0.113.1', '203.0.113.2', '203.0.114.3']);
});

test('IPv6 goes by /48', async () => {
  const { merlon, holds } = await start();
  for (const customer of [1, 2, 3]) merlon.ban(`2001:db8:a:${customer}::/64`, HOUR);
  expect(await holds()).toContain('2001:db8:a::/48');
});

test('clients behind NAT64 are not neighbours', async () => {
  const { merlon, holds } = await start();
  const clients = ['64:ff9b::c612:1', '64:ff9b::c633:6409', '64:ff9b::cb00:7107'];
  for (const client of clients) merlon.ban(client, HOUR);
  expect(await holds()).toEqual(clients);
});

test('forgeable, lifted and shadow bans widen nothing', async () => {
  const { merlon, holds } = await start({ count: 2 });
  merlon.ban('203.0.113.1', HOUR, { forgeable: true });
  merlon.ban('203.0.113.2', HOUR, { shadow: true });
  merlon.ban('203.0.113.3', HOUR);
  merlon.unban('203.0.113.3');
  merlon.ban('203.0.113.4', HOUR);
  expect(await holds()).toEqual(['203.0.113.1', '203.0.113.4']);
});

test('a ban in a named block bans all of it, around those who are allowed or logged in lately', async () => {
  const { merlon, holds } = await start(
    { blocks: { hoster: ['203.0.113.0/30', '198.51.100.0/31'] } },
    { allow: ['203.0.113.0'] },
  );
  merlon.report('198.51.100.0', { kind: 'success' });
  merlon.ban('203.0.113.2', HOUR);
  expect(await holds()).toEqual(['198.51.100.1', '203.0.113.1', '203.0.113.2', '203.0.113.2/31']);
  expect(merlon.bans.at(-1)).toMatchObject({
    until: merlon.bans[0].until,
    reason: expect.stringContaining('of the block "hoster"'),
  });
});

test('in shadow the block is recorded and not enforced', async () => {
  const { merlon, holds } = await start({ count: 2, shadow: true });
  for (const host of [1, 2]) merlon.ban(`203.0.113.${host}`, HOUR);
  expect([await holds(), merlon.bans.at(-1).shadow]).toEqual([['203.0.113.1', '203.0.113.2'], true]);
});

async function leak(options, spoil = () => {}) {
  const scene = await start(options);
  const { merlon } = scene;
  const knock = async (event) => {
    for (let count = 0; count < 3; count++) merlon.report('203.0.113.1', event);
    await merlon.clock.advance(0);
  };
  merlon.ban('203.0.113.1', DAY);
  await knock();
  await merlon.clock.advance(11 * SECOND);
  await knock({ kind: 'probe' });
  expect(merlon.problems).toEqual([]);
  spoil(scene.firewall);
  await knock();
  return scene;
}

test('a banned address that still shows up is reported, with a proxy as the likely cause', async () => {
  const { merlon, holds } = await leak({});
  expect([merlon.problems, await holds()]).toEqual([
    [expect.stringMatching(/203.0.113.1 does not hold.*firewall was checked and has the ban.*proxy/)],
    ['203.0.113.1'],
  ]);
  expect(merlon.notices.at(-1).type).toBe('trouble');
  await merlon.clock.jump(11 * MINUTE);
  expect(merlon.problems).toEqual([]);
});

test('such a ban can be widened to its block', async () => {
  expect(await (await leak({ leaks: { widen: true } })).holds()).toEqual(['203.0.113.0/24', '203.0.113.1']);
});

test('if the firewall had lost the ban, it is repaired and nothing is widened', async () => {
  const { merlon, holds } = await leak({ leaks: { widen: true } }, ({ held }) => held.clear());
  expect([merlon.problems, await holds()]).toEqual([
    [expect.stringContaining('not as it should be: entries are gone')],
    ['203.0.113.1'],
  ]);
});
