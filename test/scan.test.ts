import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describeNeeding, tempFolder } from '@merlon/testkit';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { writeSshdLog } from '../bench/support/sshd-log.js';
import { merlon, MERLON } from './support/merlon.js';

const ATTACKER = '203.0.113.7';
const message = (user = 'root', address = ATTACKER) => `Failed password for ${user} from ${address} port 4000 ssh2`;
const failure = (stamp, pid, ...rest) => `${stamp} web sshd[${pid}]: ${message(...rest)}\n`;
const five = (line) => [1, 2, 3, 4, 5].map(line).join('');
const CLEAN = five((n) => failure(`2024-03-04T10:00:0${n}Z`, n, 'jörg'));

function scan(files, flags = [], options = {}) {
  const cwd = tempFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  const logs = Object.keys(files).filter((name) => !name.startsWith('merlon.config'));
  return merlon(['scan', ...flags, ...logs], { cwd, ...options }).then((result) => ({ ...result, cwd }));
}

const bansOf = async (...args) => JSON.parse((await scan(args[0], ['--json', ...(args[1] ?? [])])).stdout).bans;
const eventsOf = ({ stdout }) => stdout.split('\n').filter(Boolean).map(JSON.parse);

test('--json and --events follow the contract, and nothing is written', async () => {
  const { stdout, exitCode, cwd } = await scan({ 'auth.log': `${CLEAN}noise\n` }, ['--json']);
  const ban = {
    target: ATTACKER,
    from: '2024-03-04T10:00:05.000Z',
    until: '2024-03-04T10:10:05.000Z',
    rule: 'sshd:failed-password',
  };
  expect([exitCode, JSON.parse(stdout), readdirSync(cwd)]).toMatchObject([
    0,
    { lines: 6, events: 5, bans: [ban] },
    ['auth.log'],
  ]);
  const event = {
    file: '-',
    line: 2,
    time: '2024-03-04T10:00:02.000Z',
    service: 'sshd',
    rule: 'failed-password',
    kind: 'auth',
    address: ATTACKER,
    user: 'jörg',
    count: 1,
  };
  expect(eventsOf(await scan({}, ['--events', '-'], { input: CLEAN }))[1]).toEqual(event);
});

test('the table shows who, how often and why, and no name can steer the terminal', async () => {
  const { stdout } = await scan({
    'auth.log':
      CLEAN + failure('2024-03-04T10:00:09Z', 9, '\x1b[2J') + failure('2024-03-04T10:00:09Z', 10, 'x', '198.51.100.1'),
  });
  expect(stdout).toContain('Found 7 failed logins from 2 addresses');
  expect(stdout).toMatch(
    /203\.0\.113\.7 +6 +1 +2024-03-04 10:00 +10m +5 failed logins in 10m \(sshd:failed-password\) +jörg, \\x1b\[2J/,
  );
  expect(stdout).not.toContain('\x1b');
});

test('protected addresses are reported, and not banned', async () => {
  const files = {
    'merlon.config.yaml': `allow: [${ATTACKER}]`,
    'auth.log': CLEAN + five((n) => failure('2024-03-04T10:01:00Z', n, 'x', '::1')),
  };
  expect([await bansOf(files), eventsOf(await scan(files, ['--events'])).length]).toEqual([[], 10]);
});

const utf16 = Buffer.from(`\uFEFF${CLEAN}`, 'utf16le');
const docker = (text, n) =>
  `${JSON.stringify({ log: text, stream: 'stderr', time: `2024-03-04T10:00:0${n}.000000001Z` })}\n`;
const wrapped = (envelope) => five((n) => `${envelope(n)}${message('jörg')}\n`);

test.each(
  Object.entries({
    CRLF: CLEAN.replaceAll('\n', '\r\n'),
    'bare CRs': CLEAN.replaceAll('\n', '\r'),
    'a byte-order mark': `\uFEFF${CLEAN}`,
    'UTF-16': utf16,
    'UTF-16, big-endian': Buffer.from(utf16).swap16(),
    'UTF-16 with no mark': utf16.subarray(2),
    'Latin-1': Buffer.from(CLEAN, 'latin1'),
    'invalid bytes elsewhere': Buffer.concat([Buffer.from(CLEAN), Buffer.from([0xff, 0xc0, 10])]),
    'NULs after a crash': CLEAN.replace('\n', `\n${'\0'.repeat(4096)}`),
    'no last newline': CLEAN.trimEnd(),
    gzip: gzipSync(CLEAN),
    'gzip of UTF-16': gzipSync(utf16),
    'RFC 5424': wrapped((n) => `<38>1 2024-03-04T11:00:0${n}.000+01:00 web sshd ${n} - [meta a="b\\]"] `),
    'a priority': wrapped((n) => `<38>Mar  4 2024 10:00:0${n} web sshd[${n}]: `),
    BusyBox: wrapped((n) => `Mon Mar  4 10:00:0${n} 2024 web auth.info sshd[${n}]: `),
    'a German month': wrapped((n) => `Mär  4 2024 10:00:0${n} web sshd[${n}]: `),
    'short-full': wrapped((n) => `Mon 2024-03-04 11:00:0${n} CET web sshd[${n}]: `),
    'short-iso': `-- Boot 0123456789abcdef --\n${wrapped((n) => `2024-03-04T05:00:0${n}-0500 web sshd[${n}]: `)}`,
    'short-unix': wrapped((n) => `170954640${n}.000000 web sshd[${n}]: `),
    Docker: five((n) => docker(`${message('jörg')}\r\n`, n)),
    CRI: five(
      (n) =>
        `2024-03-04T10:00:0${n}.0Z stderr P Failed pass\n2024-03-04T10:00:0${n}.0Z stderr F ${message('jörg').slice(11)}\n`,
    ),
  }),
)('a file with %s gives the same events as a clean one', async (_, content) => {
  const result = await scan({ log: content }, ['--events']);
  const events = eventsOf(result).map(({ time, address, user }) => [time, address, user]);
  expect([events, result.stderr]).toEqual([
    [1, 2, 3, 4, 5].map((n) => [`2024-03-04T10:00:0${n}.000Z`, ATTACKER, 'jörg']),
    '',
  ]);
});

test("the piece of a container's long line is not taken for a line", async () => {
  expect(
    eventsOf(await scan({ log: docker('x'.repeat(16384), 1) + docker(`${message()}\n`, 1) }, ['--events'])),
  ).toEqual([]);
});

test('rotated files may come in any order, and a window spans them and New Year', async () => {
  const files = {
    'auth.log': failure('Jan  1 00:00:03', 5) + five((n) => failure(`Jan  1 01:00:0${n}`, n)),
    'auth.log.1': failure('Jan  1 00:00:01', 3) + failure('Jan  1 00:00:02', 4),
    'auth.log.2.gz': gzipSync(failure('Dec 31 23:59:58', 1) + failure('Dec 31 23:59:59', 2)),
  };
  const bans = await bansOf(files);
  expect(bans.map(({ from, until }) => [from.slice(5, 19), until.slice(11, 19)])).toEqual([
    ['01-01T00:00:03', '00:10:03'],
    ['01-01T01:00:05', '01:20:05'],
  ]);
});

test('a stated time zone is used, across the start of summer time', async () => {
  const log = ['01:58:00', '01:59:00', '03:00:00', '03:01:00', '03:02:00']
    .map((time, pid) => failure(`Mar 31 2024 ${time}`, pid))
    .join('');
  expect([await bansOf({ log }), await bansOf({ log }, ['--time-zone', 'Europe/Berlin'])]).toMatchObject([
    [],
    [{ from: '2024-03-31T01:02:00.000Z' }],
  ]);
});

test('lines of different files are never joined into one attempt', async () => {
  const files = {
    a: `Mar  4 10:00:01 web sshd[1]: Invalid user x from ${ATTACKER} port 4000\n`,
    b: failure('Mar  4 10:00:02', 1, 'invalid user x'),
  };
  expect(eventsOf(await scan(files, ['--events'])).map(({ file }) => file)).toEqual(['a', 'b']);
});

test("--service takes any program for that service, and without it no one can pose in another's message", async () => {
  const log = `Mar  4 10:00:01 web ssh-jail[1]: ${message()}\nMar  4 10:00:01 web php[2]: web sshd[1]: ${message()}\n`;
  expect(eventsOf(await scan({ log }, ['--events']))).toEqual([]);
  expect(eventsOf(await scan({ log }, ['--events', '--service', 'sshd'])).map(({ line }) => line)).toEqual([1]);
  expect(await scan({ log }, ['--service', 'shhd'])).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('Did you mean "sshd"?'),
  });
});

test('each bad file is named, and does not stop the others', async () => {
  const binary = Buffer.from(Array.from({ length: 2000 }, (_, index) => (index * 7) % 256));
  const files = {
    binary,
    prose: 'Dear diary\n',
    cut: gzipSync(CLEAN).subarray(0, 40),
    long: `${'x'.repeat(70_000)}\n${CLEAN}`,
  };
  const { exitCode, stdout, stderr } = await scan(files, ['--json', 'missing', '.']);
  expect([exitCode, JSON.parse(stdout)]).toMatchObject([1, { skipped: 1, bans: [{ target: ATTACKER }] }]);
  expect(stderr.split('\n').sort()).toEqual(
    [
      '.: it is a folder',
      'binary: it holds binary data',
      'cut: the gzip data is cut short',
      'long: skipped 1 line over 64 KB',
      'missing: there is no such file',
      'prose: this does not look like a log',
    ].map((start) => expect.stringContaining(start)),
  );
});

test('a long generated log gives exactly the attempts that were put in', async () => {
  const log = join(tempFolder(), 'auth.log');
  const totals = writeSshdLog(log, 30_000);
  expect(JSON.parse((await merlon(['scan', '--json', log])).stdout)).toMatchObject(totals);
});

test('among more addresses than it keeps figures for, the worst keep theirs', async () => {
  const line = (pid, user, address) => failure('2024-03-04T10:00:00Z', pid, user, address);
  const crowd = (from, length) =>
    Array.from({ length }, (_, at) => from + at)
      .map((n) => line(n + 100, `u${n}`, `198.${18 + (n >> 16)}.${(n >> 8) & 255}.${n & 255}`))
      .join('');
  const worst = five((n) => line(n, `a${n % 2}`, ATTACKER) + line(n + 10, `b${n}`, `2001:db8::${1 + (n % 2)}`));
  const log = crowd(0, 60_000) + worst + crowd(60_000, 60_000) + line(20, 'late', ATTACKER);
  const { stdout, stderr } = await scan({ 'auth.log': log });
  expect(stderr).toBe('');
  expect(stdout).toContain('Found 120,011 failed logins from over 70,003 addresses');
  expect(stdout).toMatch(/^203\.0\.113\.7 +6 +1 .* a1, a0, late\n2001:db8::\/64 +5 +1 .* b1, b3, b5, \.\.\.$/m);
});

test('a long scan that a plugin leaves hanging does not end as a success', async () => {
  const plugin = `{ name: 'hangs', apiVersion: 1, options: z.object({}), setup({ hooks }) {
    let chunks = 0;
    hooks.detector.tap({ detect: () => 0, settle: () => (++chunks > 2 ? new Promise(() => {}) : undefined) });
  } }`;
  const config = `import { z } from '@merlon/core'; export default { plugins: { hangs: { use: ${plugin} } } };`;
  const { exitCode, stdout } = await scan({ 'merlon.config.mjs': config, 'auth.log': CLEAN.repeat(2000) });
  expect([exitCode, stdout]).toEqual([13, '']);
});

test('--compare shows who would be treated differently, and flags those who also logged in', async () => {
  const three = (address) => [1, 2, 3].map((n) => failure(`2024-03-04T11:00:0${n}Z`, n, 'bob', address)).join('');
  const cwd = tempFolder();
  writeFileSync(
    join(cwd, 'log'),
    `${CLEAN}${three('198.51.100.1')}2024-03-04T12:00:00Z web sshd[9]: Accepted password for bob from 198.51.100.1 port 1 ssh2\n`,
  );
  writeFileSync(join(cwd, 'old.yaml'), '');
  writeFileSync(join(cwd, 'new.yaml'), 'plugins: { policy-escalation: { preset: parole } }');
  const compare = async (...flags) =>
    (await merlon(['scan', '--config', 'new.yaml', '--compare', 'old.yaml', 'log', ...flags], { cwd })).stdout;
  expect(await compare()).toMatch(
    /198.51.100.1 +not banned +1 ban, 5m.*also logged in\n203.0.113.7 +1 ban, 10m.* 1 ban, 5m.*1 newly banned.*198.51.100.1 is banned by the new config, and also logged in, as bob/s,
  );
  expect(JSON.parse(await compare('--json')).alsoLoggedIn).toMatchObject([
    { target: '198.51.100.1', old: null, new: { seconds: 300 }, logins: ['bob'] },
  ]);
});

test('bans in shadow are shown apart', async () => {
  const { stdout } = await scan(
    { 'merlon.config.yaml': 'plugins: { policy-escalation: { shadow: true } }', log: CLEAN },
    ['--json'],
  );
  expect(JSON.parse(stdout)).toMatchObject({ bans: [], shadowBans: [{ target: ATTACKER }] });
});

test('--unmatched groups the lines that nothing understood', async () => {
  const log =
    CLEAN +
    five((n) => `Mar  4 10:00:0${n} web shop[${n}]: order ${n} from 192.0.2.${n} failed\n`) +
    'Mar  4 10:00:09 web sshd[9]: New wording\n';
  const { stdout } = await scan({ log }, ['--unmatched']);
  expect(stdout).toMatch(/6 lines of 11 lines.*\n +5 +shop +order 1 from 192.0.2.1 failed\n +1 +sshd +New wording$/s);
});

test('explain shows the envelope, the rule and the fields, or how far a line got', async () => {
  const explain = async (...args) => (await merlon(['explain', ...args], { input: CLEAN })).stdout;
  expect(await explain(CLEAN.split('\n')[0])).toMatch(
    /program "sshd", pid "1".*sshd:failed-password.*address "203.0.113.7", user "jörg".*a failed login/s,
  );
  expect(await explain('Mar  4 10:00:09 web sshd[9]: New wording')).toContain(
    'it went to the parser for sshd, and none of its rules fits',
  );
  expect(await explain('Mar  4 10:00:09 web shop[9]: hello')).toContain(
    'no parser that is on reads the program "shop"',
  );
  expect(await explain('-')).toMatch(/^5: 2024.*In all: 5 events, with 5 failed logins\.$/ms);
});

describeNeeding('on a terminal', { programs: ['script'] }, () => {
  test('a long scan shows its progress', async () => {
    const feed = `for i in $(seq 30); do yes "${CLEAN.split('\n')[0]}" | head -n 100; sleep 0.2; done`;
    const { stdout } = await execa('script', [
      '-qec',
      `${feed} | "${process.execPath}" "${MERLON}" scan -`,
      '/dev/null',
    ]);
    expect(stdout).toMatch(/Scanning: [\d,]+ lines.*Read 3,000 lines/s);
  });
});

test.each([
  ['with too little address space for WebAssembly', ['prlimit', '--as=3000000000', process.execPath]],
  ['with no WebAssembly', [process.execPath, '--jitless']],
])('a scan gives the same result %s', async (_, [program, ...args]) => {
  const log = join(tempFolder(), 'auth.log');
  writeSshdLog(log, 5000);
  const { stdout } = await execa(program, [...args, MERLON, 'scan', '--events', log], { env: { TZ: 'UTC' } });
  expect(stdout.split('\n').length).toBeGreaterThan(1000);
  expect(stdout).toBe((await merlon(['scan', '--events', log])).stdout);
});
