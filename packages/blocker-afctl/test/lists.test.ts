import { chmodSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HOUR, MINUTE, runProgram, SECOND } from '@merlon/core';
import { ManualClock, startHarness, tempFolder } from '@merlon/testkit';
import { expect, test, vi } from 'vitest';
import { findAfctl } from '../dist/afctl.js';
import plugin from '../dist/index.js';
import { AFCTL, linesOf } from './stand-in.js';

async function start({ files = {}, settings = {}, dryRun = false, ...options } = {}) {
  const folder = tempFolder();
  vi.stubEnv('AF', folder);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const plugins = [[plugin, { program: AFCTL, folder, ...options }]];
  const harness = await startHarness({ plugins, settings, dryRun, clock: new ManualClock(Date.now()) });
  const read = (name) => linesOf(folder, name);
  /** Lets time pass until a file has these lines. */
  const expectSoon = (name, lines) =>
    expect.poll(() => harness.clock.advance(SECOND / 4).then(() => read(name))).toEqual(lines);
  return { harness, folder, read, expectSoon };
}

test('starts afctl, gives minutes rounded up, and removes', async () => {
  const { harness, read } = await start();
  harness.ban('203.0.113.7', 10 * MINUTE + SECOND);
  await harness.settled();
  harness.ban('2001:db8::/64', Infinity);
  await harness.settled();
  harness.unban('203.0.113.7');
  await harness.settled();
  expect(read('calls')).toEqual(['-f', '-a 203.0.113.7 -t 11', '-a 2001:db8::/64 -t 525600', '-r 203.0.113.7']);
});

test('the whitelist follows the allow list, and loses only what Merlon added', async () => {
  const settings = { allow: ['192.0.2.10', '192.0.2.11', '192.0.2.12'], trustedProxies: ['192.0.2.99'] };
  const { harness, read, expectSoon } = await start({ files: { whitelist: '192.0.2.10\n' }, settings });
  expect(read('whitelist')).toEqual(settings.allow);
  await harness.stop({ keep: true });
  await harness.start();
  await harness.reload({ settings: { allow: ['192.0.2.12', '2001:db8::/48'] } });
  await expectSoon('whitelist', ['192.0.2.10', '192.0.2.12', '2001:db8::/48']);
  await harness.stop();
  expect(read('whitelist')).toEqual(['192.0.2.10']);
});

test.for([false, true])("afctl's own whitelist is honoured (bulk: %s)", async (bulk) => {
  const { harness, read } = await start({ files: { whitelist: '203.0.113.0/28\n198.51.100.9\n' }, bulk });
  for (const target of ['203.0.113.7', '198.51.100.0/24', '203.0.113.77']) harness.ban(target, HOUR);
  await harness.settled();
  expect(read('firewall')).toEqual(['203.0.113.77']);
  expect(harness.problems).toEqual([expect.stringMatching(/refused 2 .* whitelist has 203\.0\.113\.0\/28/)]);
});

test("another's entry for the same address is never removed, and ours follows when it goes", async () => {
  const { harness, read, expectSoon } = await start();
  for (const target of ['203.0.113.7', '203.0.113.8']) {
    await runProgram(AFCTL, ['-a', target, '-t', '15']);
    harness.ban(target, HOUR);
  }
  await harness.settled();
  await runProgram(AFCTL, ['-r', '203.0.113.7']);
  await expectSoon('firewall', ['203.0.113.8', '203.0.113.7']);
  await harness.stop();
  expect(read('firewall')).toEqual(['203.0.113.8']);
});

test('a start lifts what ended meanwhile, unless afctl has banned it anew', async () => {
  const { harness, read } = await start();
  for (const target of ['203.0.113.7', '203.0.113.8']) harness.ban(target, MINUTE);
  await harness.stop({ keep: true });
  await harness.clock.jump(HOUR);
  await runProgram(AFCTL, ['-r', '203.0.113.8']);
  await runProgram(AFCTL, ['-a', '203.0.113.8', '-t', '75']);
  await harness.start();
  expect(read('firewall')).toEqual(['203.0.113.8']);
});

test('bulk mode puts new files in place, keeps the lines of others and passes over their rule numbers', async () => {
  const theirs = ['# theirs', '192.0.2.20 4102444800.25 1701'];
  const files = { blacklist: theirs.join('\n'), blockedHosts: '192.0.2.20\n' };
  const { harness, folder, read } = await start({ files, bulk: true });
  const path = join(folder, 'blacklist');
  chmodSync(path, 0o640);
  const { ino } = statSync(path);
  for (const target of ['203.0.113.7', '2001:db8::/64']) harness.ban(target, HOUR);
  await harness.settled();
  const end = ((harness.clock.now() + HOUR) / SECOND).toFixed(2);
  expect(read('blacklist')).toEqual([...theirs, `203.0.113.7 ${end} 1700`, `2001:db8::/64 ${end} 1702`]);
  expect(read('blockedHosts')).toEqual(['192.0.2.20', '203.0.113.7', '2001:db8::/64']);
  expect(read('calls')).toEqual(['-f', '-f']);
  expect(statSync(path).ino).not.toBe(ino);
  expect(statSync(path).mode & 0o777).toBe(0o640);
});

test('what a round has no time for is reported, and goes in with a later one', async () => {
  const { harness, read } = await start();
  for (let at = 0; at < 20; at++) harness.ban(`203.0.113.${at}`, HOUR);
  await expect.poll(() => read('calls').length, { interval: 1 }).toBeGreaterThan(1);
  // No timer runs, since one could set off the later round before the problem is looked at.
  harness.clock.setBy(31 * SECOND);
  await harness.settled();
  expect(harness.problems).toEqual([expect.stringContaining('waiting for afctl')]);
  await expect.poll(() => harness.clock.advance(SECOND / 4).then(() => read('firewall').length)).toBe(20);
});

test("afctl's complaint is reported, without pfctl's chatter", async () => {
  const { harness } = await start({ files: { broken: 'must be run as root' } });
  expect(harness.problems).toEqual([expect.stringMatching(/not being enforced: afctl -f failed: must be run as root/)]);
});

test('a dry run touches nothing', async () => {
  const { harness, folder } = await start({ dryRun: true, settings: { allow: ['192.0.2.10'] } });
  harness.ban('203.0.113.7', HOUR);
  await harness.clock.advance(MINUTE);
  await harness.stop();
  expect(readdirSync(folder)).toEqual([]);
});

test.for(['/usr/libexec/afctl', '/Applications/Server.app/Contents/ServerRoot/usr/libexec/afctl'])(
  'it is found at %s',
  (place) => expect(findAfctl(undefined, (path) => path === place)).toBe(place),
);

test('where afctl is gone, the error points to blocker-pf', async () => {
  const { harness } = await start({ program: '/no/such/afctl' });
  expect(harness.problems).toEqual([expect.stringMatching(/afctl is not at \/no\/such\/afctl.* Use blocker-pf/)]);
});
