import { expect, test } from 'vitest';
import logs, { defineParser } from '../dist/index.js';
import { Parser } from '../src/parser/parser.js';
import { Pattern } from '../src/parser/pattern.js';
import { BUILT_IN } from '../src/parsers/index.js';
import { canSkim } from '../src/skimmer.js';
import { eventsOf, eventsWith } from './sshd-traffic.js';

const logOf = (program, messages) =>
  messages.map((message, index) => `2026-03-04T10:00:01Z web ${program}[${100 + index}]: ${message}`);
const blamed = (events) => events.map((event) => event.split(' ').slice(2, 4).join(' '));
const failure = (address, user = 'root') => `Failed password for ${user} from ${address} port 40001 ssh2`;

test('the short cut is there to be tested, and takes all of sshd', () => {
  expect(canSkim).toBe(true);
  const sshd = BUILT_IN.find(({ service }) => service === 'sshd');
  expect(new Parser(sshd)).toMatchObject({ isPlain: true, isNumberBlind: true });
});

test('digits that make no address blame no one, though the line is like one that did', async () => {
  const addresses = ['203.0.113.100', '203.0.113.101', '203.0.113.999', '203.0.113.010', '203.0.113.102'];
  const messages = addresses.map((address) => failure(address));
  expect(blamed(await eventsOf(logOf('sshd', messages)))).toEqual([0, 1, 4].map((at) => `${addresses[at]} root`));
});

test('digits in a name are not taken over from a like line', async () => {
  const users = ['u10', 'u11', 'u12', '203.0.113.10', '203.0.113.11', '203.0.113.10'];
  const messages = users.map((user) => failure('203.0.113.10', user));
  expect(blamed(await eventsOf(logOf('sshd', messages)))).toEqual(users.map((user) => `203.0.113.10 ${user}`));
});

test('a parser that spares an address is obeyed among lines that differ only in that', async () => {
  const rules = [
    { name: 'own', kind: 'routine', pattern: /Bad login from 203\.0\.113\.11/ },
    { name: 'bad', pattern: 'Bad login from <address>' },
  ];
  const parser = defineParser({ service: 'app', programs: ['app'], connectionBy: 'pid', rules });
  const messages = [10, 10, 11, 11, 12].map((last) => `Bad login from 203.0.113.${last}`);
  const events = await eventsWith([parser], logOf('app', messages));
  expect(blamed(events)).toEqual([10, 10, 12].map((last) => `203.0.113.${last} undefined`));
});

test('a field that has the address in it is read anew for each line', async () => {
  const rules = [{ name: 'bad', pattern: 'Bad login by (?<user>bob@<address>)' }];
  const parser = defineParser({ service: 'app', programs: ['app'], connectionBy: 'pid', rules });
  const addresses = [10, 11, 12, 13].map((last) => `203.0.113.${last}`);
  const messages = addresses.map((address) => `Bad login by bob@${address}`);
  const events = await eventsWith([parser], logOf('app', messages));
  expect(blamed(events)).toEqual(addresses.map((address) => `${address} bob@${address}`));
});

test("one service's message means nothing in the mouth of another", async () => {
  const messages = Array(4).fill(failure('203.0.113.10'));
  const lines = ['sshd', 'proftpd', 'sshd'].flatMap((program) => logOf(program, messages));
  expect(await eventsWith([logs], lines)).toHaveLength(8);
});

test.each([250, 255, 256, 257, 300])('messages of %i bytes are told apart by their last', async (length) => {
  const messages = [' ', ' ', '!', ' '].map((last) => failure('203.0.113.10').padEnd(length - 1) + last);
  expect(await eventsOf(logOf('sshd', messages))).toHaveLength(3);
});

test.each([
  [true, String.raw`from <address> port <port> ssh2(?: \[preauth\])?`],
  [true, String.raw`error (?:4|9) in \d{1,3} [0-9a-f]+ .*`],
  [false, 'port 22 .*'],
  [false, 'port 2.*'],
  [false, String.raw`from 1\d+`],
  [false, String.raw`from \S+\.1 now`],
  [false, String.raw`port [1-5]\d`],
  [false, '(?!.* port 2) now'],
  [false, String.raw`(\S+) and \1`],
  [false, String.raw`\b1\b`],
  [false, '<port>0'],
  [false, 'port 2{2} now'],
  [false, 'port 0+ now'],
  [false, 'port 2 ?2 now'],
  [false, 'port 2(?:ab)?2 now'],
  [false, 'port (?:2|x)2 now'],
])('blind to numbers is %s of %s', (isBlind, source) => {
  expect(new Pattern(source, { whole: true }).isNumberBlind).toBe(isBlind);
});
