import { MINUTE } from '@merlon/core';
import { startHarness } from '@merlon/testkit';
import { expect, test } from 'vitest';
import logs, { defineParser } from '../src/index.js';

const A = '203.0.113.7';
const sshd = (message, pid = 1) => `Mar  4 10:00:01 web sshd[${pid}]: ${message}`;
const pam = `pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=${A}  user=nagios`;
const attempt = [
  pam,
  `Failed password for nagios from ${A} port 1 ssh2`,
  `Connection closed by authenticating user nagios ${A} port 1 [preauth]`,
].map((message) => sshd(message));

async function eventsOf(options, lines, plugin = logs) {
  const merlon = await startHarness({ plugins: [[plugin, options]] });
  merlon.write(lines);
  await merlon.clock.jump(5 * MINUTE);
  return merlon.events.map(({ service, rule, kind, address, user, count }) =>
    [`${service}:${rule}`, kind, String(address), user, count].join(' '),
  );
}

const patterns = (pattern) => ({ parsers: { shop: { patterns: { bad: pattern } } } });

test('a rule that is off, or an ignored line, does not come back through the other lines of its attempt', async () => {
  expect(await eventsOf({}, attempt)).toEqual([`sshd:failed-password auth ${A} nagios 1`]);
  expect(await eventsOf({ disable: ['sshd:failed-password'] }, attempt)).toEqual([]);
  expect(await eventsOf({ ignore: { monitor: 'for nagios from' } }, attempt)).toEqual([]);
});

test('a site adds a parser by program, with named patterns', async () => {
  const shop = {
    program: 'shop*',
    secret: '(?:password )\\S+',
    patterns: {
      bad: 'bad password \\S+ for <user> from <address>',
      scan: { pattern: '<address> knocked <count> times', kind: 'probe' },
    },
  };
  const lines = [
    `shop-api[1]: bad password hunter2 for x from 198.51.100.9 from ${A}`,
    'shop: 2001:db8::1 knocked 3 times',
    `other[1]: ${A} knocked 3 times`,
  ];
  const merlon = await startHarness({ plugins: [[logs, { services: ['sshd'], parsers: { shop } }]] });
  merlon.write(lines.map((line) => `Mar  4 10:00:01 web ${line}`));
  expect(
    merlon.events.map(({ rule, address, count, evidence, span }) => [
      rule,
      String(address),
      count,
      evidence.slice(...span),
    ]),
  ).toEqual([
    ['bad', A, 1, `bad *** for x from 198.51.100.9 from ${A}`],
    ['scan', '2001:db8::1', 3, '2001:db8::1 knocked 3 times'],
  ]);
  expect(merlon.problems).toEqual([]);
});

test('a site adds a parser for JSON lines', async () => {
  const json = {
    login: { where: { event: 'login', 'http.status': [401, 403] }, address: 'client.ip', user: 'name', time: 'at' },
  };
  const line = (status, ip, name) =>
    JSON.stringify({ event: 'login', http: { status }, client: { ip }, name, at: 1772618000 });
  const merlon = await startHarness({ plugins: [[logs, { parsers: { app: { json } } }]] });
  merlon.write(
    [
      line(401, `${A}:4000`, '","client":{"ip":"198.51.100.9"}'),
      line(200, A),
      line(403, '[2001:db8::1]:80'),
      line(401, 'example.com'),
      '{ broken',
    ],
    { live: false },
  );
  expect(merlon.events.map(({ address, time }) => [String(address), time])).toEqual([
    [A, 1772618000_000],
    ['2001:db8::1', 1772618000_000],
  ]);
});

test('a site adds a rule to a built-in parser', async () => {
  const options = { parsers: { sshd: { patterns: { otp: 'Wrong code from <address>' } } } };
  expect(await eventsOf(options, [sshd(`Wrong code from ${A}`, 2), ...attempt])).toHaveLength(2);
});

test.each([
  ['failed for <user> from <address>.*', true],
  ['.*from <address>.*', true],
  ['user (.*?) from <address> agent .*', true],
  ['<user> <address> \\S+ .+', true],
  ['.*<address>', true],
  ['failed for <user> from <address>', false],
  ['<address> failed as <user>', false],
  ['user \\S+ from <address> agent .*', false],
  ['user "[^"]*" from <address>(?: port \\d+)?: .*', false],
])('whether %s can frame a bystander: %s', async (pattern, unsafe) => {
  const { problems } = await startHarness({ plugins: [[logs, patterns(pattern)]] });
  expect(problems).toEqual(unsafe ? [expect.stringContaining('shop:bad can be made to blame a bystander')] : []);
});

test('a pattern that backtracks without end does not stall', async () => {
  const options = { ...patterns('(a+)+b <address>'), ignore: { slow: '(x*)*y' } };
  expect(
    await eventsOf(options, [`${'a'.repeat(200)}b `, `aab ${A}`, sshd(`Invalid user ${'x'.repeat(90)} from ${A}`)]),
  ).toHaveLength(2);
});

test.each([
  [patterns('(?=(a+)+b)<address>'), 'a crafted line could stall it'],
  [patterns('(<address>'), 'patterns.bad.pattern: "(<address>" cannot be used: Unterminated group'],
  [patterns('no one'), 'blames no one'],
  [{ parsers: { shop: {} } }, 'has no rule'],
  [{ disable: ['sshd:no-atempt'] }, 'disable[0]: unknown rule "sshd:no-atempt". Did you mean "sshd:no-attempt"?'],
])('%j is refused', async (options, message) => {
  await expect(startHarness({ plugins: [[logs, options]] })).rejects.toThrow(message);
});

test('a parser from defineParser is a plugin by itself', async () => {
  const parser = defineParser({
    service: 'shop',
    programs: ['shop'],
    rules: [{ name: 'bad', pattern: /no entry for <address>/ }],
  });
  expect(await eventsOf({}, [`Mar  4 10:00:01 web shop[1]: no entry for ${A}`], parser)).toEqual([
    `shop:bad auth ${A}  1`,
  ]);
});

test("the daemon does not count PAM's line in one log beside the service's own in another", async () => {
  const merlon = await startHarness({ plugins: [logs] });
  merlon.write(attempt[0], { origin: 'auth.log' });
  merlon.write(attempt[1], { origin: 'own.log' });
  await merlon.restart();
  await merlon.clock.jump(5 * MINUTE);
  expect(merlon.events.map(({ rule }) => rule)).toEqual(['failed-password']);
});

test('live lines are timed by their arrival, and backlog by what it says', async () => {
  const merlon = await startHarness({ plugins: [logs] });
  const line = (pid) => `2020-01-01T00:00:00Z web sshd[${pid}]: Failed password for root from ${A} port 1 ssh2`;
  merlon.write(line(1), { live: false });
  merlon.write(line(2));
  expect(merlon.events.map(({ time }) => time)).toEqual([Date.UTC(2020, 0), merlon.clock.now()]);
});

test('an attempt that is held survives a restart, and counts once even if its own line comes very late', async () => {
  const merlon = await startHarness({ plugins: [logs] });
  merlon.write(sshd(`Invalid user x from ${A} port 1`));
  await merlon.restart();
  await merlon.clock.jump(3 * MINUTE);
  merlon.write(sshd(`Failed password for invalid user x from ${A} port 1 ssh2`));
  expect(merlon.events.map(({ rule }) => rule)).toEqual(['invalid-user']);
});

test('"last message repeated" counts the line before it', async () => {
  const repeated = 'Mar  4 10:00:09 web last message repeated 3 times';
  expect(await eventsOf({}, [attempt[1], repeated, 'Mar  4 10:00:09 web cron[2]: hello', repeated])).toEqual(
    [1, 3].map((count) => `sshd:failed-password auth ${A} nagios ${count}`),
  );
});

test("all events of a log in which a client can write whole lines are forgeable, another service's too", async () => {
  const nginx = `2026/03/04 10:00:01 [error] 7#7: *1 user "x": password mismatch, client: ${A}, server: , request: "GET / HTTP/1.1"`;
  const merlon = await startHarness({ plugins: [logs] });
  merlon.write([nginx, attempt[1]], { origin: 'error.log' });
  merlon.write([`Mar  4 10:00:01 web nginx: ${nginx}`, attempt[1]], { origin: 'syslog' });
  expect(merlon.events.map(({ forgeable }) => forgeable)).toEqual([true, true, undefined, undefined]);
});

test("a site's parser reads an access log, however many lines come at once", async () => {
  const line = `${A} - - [04/Mar/2026:10:00:01 +0000] "POST /login HTTP/1.1" 401 12`;
  const events = await eventsOf(patterns('<address> - - \\S+ \\S+ "POST /login \\S+ 401 \\d+'), Array(200).fill(line));
  expect(events).toHaveLength(200);
});
