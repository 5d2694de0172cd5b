import { DAY, MINUTE } from '@merlon/core';
import escalation from '@merlon/policy-escalation';
import { startHarness, tempFolder } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { writeFiles } from '../../../test/migrating/site.js';
import fail2ban from '../dist/index.js';

const A = '203.0.113.7';

async function start(jails: string, options = {}) {
  const path = writeFiles(tempFolder(), {
    'app.log': '',
    'filter.d/app.conf': '[Definition]\nfailregex = ^ ?bad <HOST>$',
    'filter.d/again.conf': '[Definition]\nfailregex = \\[(?!spared)\\w+\\] Ban <HOST>$',
    'jail.local': `[DEFAULT]\nenabled = true\nfilter = app\nlogpath = app.log\n${jails.replaceAll(', ', '\n')}`,
  });
  const harness = await startHarness({ plugins: [[fail2ban, { path, ...options }], escalation] });
  const origin = `${path}/app.log`;
  return Object.assign(harness, {
    origin,
    fail: (times: number, address = A) => harness.write(Array(times).fill(`bad ${address}`), { origin }),
    lengths: () =>
      harness.bans.map(({ rule, from, until }) => `${rule.split(':')[0]} ${(until - from) / MINUTE}`).sort(),
  });
}

test("counts by the jail's own numbers, across a restart, and the default policy stays out", async () => {
  const harness = await start('[app], maxretry = 8, findtime = 1m, bantime = 3m');
  harness.fail(7);
  await harness.clock.advance(MINUTE + 1);
  harness.fail(7);
  expect(harness.lengths()).toEqual([]);
  await harness.restart();
  harness.fail(1);
  expect(harness.lengths()).toEqual(['app 3']);
});

test('ignoreip holds for its own jail only, and other logs are not its', async () => {
  const harness = await start(
    '[one], port = 1, ignoreip = 203.0.113.0/24, [two], port = 2, [three], logpath = jail.local',
  );
  harness.fail(3);
  expect(harness.lengths()).toEqual(['two 10']);
});

test('increments grow with each return, and are forgotten in time or by an unban', async () => {
  const harness = await start('[app], maxretry = 1, bantime.increment = true, bantime.maxtime = 30m');
  const lengths = [];
  for (const pause of [60 * MINUTE, 60 * MINUTE, 2 * DAY, 60 * MINUTE, 0, 0]) {
    harness.fail(1);
    lengths.push(...harness.lengths());
    if (pause > 0) await harness.clock.advance(pause);
    else harness.unban(A);
  }
  expect(lengths).toEqual([10, 20, 30, 10, 20, 10].map((minutes) => `app ${minutes}`));
});

test('failures during a ban start its time anew', async () => {
  const harness = await start('[app]');
  harness.fail(30);
  await harness.clock.advance(5 * MINUTE);
  harness.fail(3);
  expect(harness.bans).toMatchObject([{ until: harness.clock.now() + 10 * MINUTE }]);
});

test("a jail on fail2ban's own log counts, by its own filter, the bans of other jails and of Merlon's rules", async () => {
  const harness = await start(
    '[app], [spared], port = 2, [again], filter = again, logpath = /var/log/fail2ban.log, maxretry = 2, port = 3',
  );
  harness.fail(9);
  expect(harness.lengths()).toEqual(['app 10', 'spared 10']);
  harness.report(A, { count: 5, detector: 'detector-logs' });
  expect(harness.lengths()).toEqual(['again 10', 'app 10', 'spared 10', 'test 10']);
});

test('backlog counts within findtime, in the zone of logtimezone', async () => {
  const harness = await start('[app], maxretry = 1, logtimezone = UTC+0200');
  const line = (minutesAgo: number) =>
    `${new Date(harness.clock.now() + (120 - minutesAgo) * MINUTE).toISOString().slice(0, 19)} bad 203.0.113.${minutesAgo}`;
  harness.write([line(11), line(9)], { origin: harness.origin, live: false });
  expect(harness.bans.map(({ subject }) => `${subject.network}`)).toEqual(['203.0.113.9']);
});

test('a jail that might spare a client, or never blocked, bans in shadow; and a warning can be accepted', async () => {
  const harness = await start('[one], port = 1, ignorecommand = check <ip>, [two], action = sendmail', {
    accept: ['action', 'two:banaction'],
  });
  harness.fail(3);
  expect(harness.bans.map(({ shadow }) => shadow)).toEqual([true, true]);
  expect(harness.problems).toEqual([expect.stringMatching(/jail one: ignorecommand is not run.* \[ignorecommand\]$/)]);
});

test('a jail whose ignoreregex cannot be used does not run, and the others do', async () => {
  const harness = await start('[one], ignoreregex = (, [two], [three]', { except: ['three'] });
  harness.fail(3);
  expect([harness.lengths(), harness.problems]).toEqual([
    ['two 10'],
    [expect.stringMatching(/jail one: it does not run: ignoreregex-1/)],
  ]);
});

test('a log that is missing at the start is a problem until it has a line', async () => {
  const harness = await start('[app], logpath = later-*.log');
  expect(harness.problems).toEqual([expect.stringMatching(/jail app: no file fits .* yet/)]);
  harness.write('hello', { origin: harness.origin.replace('app.log', 'later-1.log') });
  expect(harness.problems).toEqual([]);
});
