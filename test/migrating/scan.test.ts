import { tempFolder } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { merlon } from '../support/merlon.js';
import { guess, SHOP_FILTER, writeFiles } from './site.js';

function scene(files = {}) {
  const cwd = writeFiles(tempFolder(), {
    'filters/base.conf': '[DEFAULT]\nprefix = ^ \\S+ shop\\[\\d+\\]:',
    'filters/shop.conf': `[INCLUDES]\nbefore = base.conf\n[Definition]\nwhat = password
failregex = %(prefix)s wrong <what> for <F-USER>\\S+</F-USER> from <HOST>$`,
    'shop.log': `2024-03-04 10:00:01 web shop[7]: wrong password for "é" from 203.0.113.7
2024-03-04 10:00:02 web shop[7]: wrong code for bob from 2001:db8::7
2024-03-04 10:00:03 web sshd[8]: Invalid user bob from 203.0.113.8\n`,
    ...files,
  });
  return (...args: string[]) => merlon(args, { cwd });
}

test('--events gives what the filter finds and nothing else, with its includes and options', async () => {
  const run = scene();
  const events = async (filter) => (await run('scan', '--events', '--fail2ban-filter', filter, 'shop.log')).stdout;
  expect(JSON.parse(await events('filters/shop.conf'))).toEqual({
    ...{ file: 'shop.log', line: 1, time: '2024-03-04T10:00:01.000Z', service: 'shop', rule: 'failregex-1' },
    ...{ kind: 'auth', address: '203.0.113.7', user: '"é"', count: 1 },
  });
  expect(JSON.parse(await events('filters/shop.conf[what=code]'))).toMatchObject({ line: 2, address: '2001:db8::7' });
});

test("without --events the config's policy judges, and its detectors stand aside", async () => {
  const config = { plugins: { 'detector-logs': {}, 'policy-escalation': { rules: { auth: { count: 1 } } } } };
  const run = scene({ 'merlon.config.json': JSON.stringify(config) });
  const flags = ['--fail2ban-filter', 'filters/shop.conf', 'shop.log'];
  expect(JSON.parse((await run('scan', '--json', ...flags)).stdout).bans).toMatchObject([{ target: '203.0.113.7' }]);
  expect(JSON.parse((await run('scan', '--unmatched', '--json', ...flags)).stdout).unmatched).toBe(2);
});

test.each([
  ['filters/none.conf', {}, /none\.conf cannot be read: there is no such file/],
  ['a.conf', { 'a.conf': '[Definition]\nfailregex = %(prefix)s <HOST>' }, /%\(prefix\)s is not defined.* beside it/],
  ['a.conf', { 'a.conf': '[Definition]\nfailregex = (<HOST>' }, /failregex-1 cannot be used: a \( is not closed/],
])('%s is refused with the reason', async (filter, files, message) => {
  const { exitCode, stderr } = await scene(files)('scan', '--fail2ban-filter', filter, 'shop.log');
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(message)]);
});

test("a config's jails judge a copy of their log, and check names what is not honoured", async () => {
  const run = scene({
    'merlon.config.yaml': 'plugins: { detector-fail2ban: { path: f2b } }',
    'f2b/filter.d/shop.conf': SHOP_FILTER,
    'f2b/jail.conf':
      '[shop]\nenabled = true\nfilter = shop\nlogpath = jail.conf\nbantime = 1h\n[gone]\nenabled = true\nfilter = gone',
    'copy.log': guess('203.0.113.7', 90_000).repeat(20),
  });
  expect(JSON.parse((await run('scan', '--json', 'copy.log')).stdout).bans).toMatchObject([
    { target: '203.0.113.7', rule: 'shop:failregex-1', reason: '3 failures in 10m' },
  ]);
  expect(await run('check')).toMatchObject({
    exitCode: 0,
    stderr: expect.stringMatching(/jail gone: it does not run: .*gone\.conf/),
  });
});
