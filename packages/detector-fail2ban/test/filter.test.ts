import { join } from 'node:path';
import { startHarness, tempFolder } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { writeFiles } from '../../../test/migrating/site.js';
import fail2ban from '../dist/index.js';

const [A, B] = ['203.0.113.7', '198.51.100.9'];

function start(definition: string) {
  const filter = join(writeFiles(tempFolder(), { 'app.conf': `[Definition]\n${definition}` }), 'app.conf');
  return startHarness({ plugins: [[fail2ban, { filter }]] });
}

async function blamed(definition: string, ...lines: string[]) {
  const harness = await start(definition);
  harness.write(lines);
  return harness.events.map(({ address, user }) => [address, user].join(' ').trim());
}

test.each([
  ['^bad <HOST>$', 'bad ::ffff:203.0.113.7', [A]],
  ['^bad <HOST>:\\d+$', 'bad [2001:db8::7]:40', ['2001:db8::7']],
  ['^bad <HOST>: ', 'bad 2001:db8::7: why', ['2001:db8::7']],
  ['^bad <HOST>\\s', `bad ${A}`, [A]],
  ['bad <HOST>', `bad evil.example.org said: bad ${B}`, []],
  ['^bad <SUBNET>$', 'bad 203.0.113.0/24', ['203.0.113.0/24']],
  ['^bad <SUBNET>$', 'bad 203.0.113.0/1', []],
  ['^bad (?P<host>\\S+)$', `bad ${A}`, [A]],
  ['^bad <F-ID>\\w+</F-ID> <ADDR>$', `bad ann ${A}`, []],
  ['^bad (?:v4 <IP4>|any <ADDR>)$', `bad any ${A}`, [A]],
  ['^bad <F-ALT_USER1>\\w+</F-ALT_USER1> <ADDR>$', `bad жоро ${A}`, [`${A} жоро`]],
  ['^\\{(?:(?:"ip":"<ADDR>"|"user":"<F-USER>\\w*+</F-USER>"),?)+\\}$', `{"ip":"${A}","user":"ann"}`, [`${A} ann`]],
  ['^((?i)BAD) login <HOST>$', `bad LOGIN ${A}`, [A]],
  ['^bad <HOST>\nignoreregex = probe$', `bad ${A} probe`, []],
])('%s on %j', async (pattern, line, expected) =>
  expect(await blamed(`failregex = ${pattern}`, line)).toEqual(expected),
);

test('the lines of one connection are joined, across chunks, until it ends or goes quiet', async () => {
  const harness = await start(`prefregex = ^<F-MLFID>\\d+</F-MLFID> <F-CONTENT>.+</F-CONTENT>$
failregex = ^<F-NOFAIL>hello</F-NOFAIL> <HOST>$\n  ^refused$\n  ^<F-NOFAIL><F-MLFFORGET>bye</F-MLFFORGET></F-NOFAIL>$`);
  for (const line of [`1 hello ${A}`, '2 refused', '1 refused', `2 hello ${B}`, '1 bye', '1 refused'])
    harness.write(line);
  await harness.clock.advance(6 * 60_000);
  harness.write('2 refused');
  expect(harness.events.map(({ address }) => `${address}`)).toEqual([A, B]);
});

test('maxlines and <SKIPLINES> find failures that are interleaved, each once', async () => {
  const definition = 'maxlines = 4\nfailregex = ^(?P<id>\\d) from <HOST><SKIPLINES>(?P=id) refused$';
  expect(await blamed(definition, `1 from ${A}`, `2 from ${B}`, '1 refused', '2 refused', '2 refused')).toEqual([A, B]);
  expect(await blamed(definition, `1 from ${A}`, 'x', 'x', 'x', '1 refused')).toEqual([]);
});

test.each([
  ['', '2023-03-04T10:00:01.5+02:00', '2023-03-04T08:00:01.500Z'],
  ['', '04/Mar/2023:10:00:01 -0100', '2023-03-04T11:00:01.000Z'],
  ['{^LN-BEG}EPOCH', '1677924001.250', '2023-03-04T10:00:01.250Z'],
  ['^t={LEPOCH}', 't=1677924001250', '2023-03-04T10:00:01.250Z'],
  ['^%%d\\.%%B %%y %%I:%%M %%p %%Z', '4.march 23 12:30 AM PST', '2023-03-04T08:30:00.000Z'],
  ['^%%Y/%%j %%H%%M%%z', '2023/063 1000Z', '2023-03-04T10:00:00.000Z'],
])('datepattern %j reads %s and cuts it out', async (datepattern, stamp, time) => {
  const harness = await start(`datepattern = ${datepattern}\nfailregex = ^ bad <HOST>$`);
  harness.write(`${stamp} bad ${A}`, { live: false });
  expect(harness.events.map((event) => new Date(event.time).toISOString())).toEqual([time]);
});

test('a pattern that backtracks without end neither stalls nor loses the lines around', async () => {
  const trap = `${'a'.repeat(60)}!`;
  const lines = [`aa ${A}`, ...Array(300).fill(trap), `aaa ${B}`];
  expect(await blamed('failregex = ^(?:a+)+ <HOST>$', ...lines)).toEqual([A, B]);

  const harness = await start('failregex = ^(a+)+\\1 <HOST>$');
  harness.write(lines);
  expect([harness.events.length, harness.status('detector-fail2ban').figures['lines too slow to match']]).toEqual([
    2, 300,
  ]);
  expect(harness.problems).toEqual([expect.stringMatching(/app: a pattern backtracks/)]);
});

test.each([
  ['^user .* from <HOST>$', undefined],
  ['^from <HOST>: .*', undefined],
  ['refused <HOST>', /failregex-1, the address is tied to neither end/],
  ['^user .* from <HOST> .*$', /failregex-1, the address is tied to neither end/],
  ['^<HOST>\n  ^no address', /failregex-2 cannot be used: it has no <HOST>/],
  ['^<HOST>\n  ^\\N{DASH}<HOST>', /failregex-2 cannot be used: \\N is not known/],
])('what is said of %j at load', async (pattern, message) => {
  expect((await start(`failregex = ${pattern}`)).problems).toEqual(message ? [expect.stringMatching(message)] : []);
});
