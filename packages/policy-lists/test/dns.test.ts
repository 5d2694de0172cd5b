import { DAY, HOUR, MINUTE, Network } from '@merlon/core';
import { expect, test } from 'vitest';
import { isSpared, nameServer, start } from './support.js';

const WEB = { rule: 'nginx:scanner' };
const ptr = (address) => `PTR ${address.split('.').reverse().join('.')}.in-addr.arpa`;
const banned = (merlon) => merlon.bans.map(({ subject }) => String(subject.network)).sort();
const figures = (merlon) => merlon.status('policy-lists').figures;

test('a host name is followed, and keeps its addresses while DNS fails', async () => {
  const records = { 'A home.example': ['198.51.100.1'], 'AAAA home.example': ['2001:db8::9'] };
  const { resolver } = await nameServer(records);
  const merlon = await start({ resolver, allow: [{ host: 'home.example' }] });
  const spared = () => ['198.51.100.1', '198.51.100.2', '2001:db8::9'].map((address) => isSpared(merlon, address));
  expect(spared()).toEqual([true, false, true]);

  Object.assign(records, { 'A home.example': ['198.51.100.2'], 'AAAA home.example': 'fail' });
  await merlon.clock.jump(MINUTE);
  await expect.poll(spared).toEqual([false, true, true]);

  delete records['A home.example'];
  await merlon.restart();
  expect([spared(), merlon.problems]).toEqual([
    [false, true, true],
    [expect.stringContaining('could not be resolved')],
  ]);
});

test.each([
  ['crawl-1.googlebot.com', '203.0.113.1', true],
  ['rate-limited-proxy-203-0-113-1.google.com', '203.0.113.1', true],
  ['msnbot-1.search.msn.com', '203.0.113.1', true],
  ['b1.crawl.yahoo.net', '203.0.113.1', true],
  ['1.Spider.Yandex.com', '203.0.113.1', true],
  ['baiduspider-1.crawl.baidu.com', '203.0.113.1', true],
  ['crawl-1.googlebot.com', '203.0.113.2', false],
  ['crawl.evilgooglebot.com', '203.0.113.1', false],
  ['crawl.googlebot.com.example', '203.0.113.1', false],
  ['1.bc.googleusercontent.com', '203.0.113.1', false],
  ['google-proxy-203-0-113-1.google.com', '203.0.113.1', false],
])('an address named %s, which leads to %s, is a crawler: %s', async (name, forward, isCrawler) => {
  const { resolver } = await nameServer({ [ptr('203.0.113.1')]: [name], [`A ${name.toLowerCase()}`]: [forward] });
  const merlon = await start({ resolver, crawlers: ['google', 'bing', 'yahoo', 'yandex', 'baidu'] });
  expect(merlon.ban('203.0.113.1', HOUR, WEB).outcome).toBe('pending');
  await expect.poll(() => merlon.bans.length + (merlon.status().figures['proposals refused'] ?? 0)).toBe(1);
  expect(banned(merlon)).toEqual(isCrawler ? [] : ['203.0.113.1']);
});

test('a crawler is remembered for a day, across restarts, and is not spared from SSH rules', async () => {
  const { resolver, asked } = await nameServer({
    [`PTR ${[...'20010db8000100000000000000000007'].reverse().join('.')}.ip6.arpa`]: ['a.googlebot.com'],
    'AAAA a.googlebot.com': ['2001:db8:1::7'],
  });
  const merlon = await start({ resolver, crawlers: ['google'] });
  const event = { time: merlon.clock.now(), service: 'nginx', address: Network.from('2001:db8:1::7') };
  const propose = (terms) => merlon.ban('2001:db8:1::/64', HOUR, { event, ...terms }).outcome;
  propose(WEB);
  await expect.poll(() => figures(merlon)['crawlers confirmed']).toBe(1);
  await merlon.restart();
  expect([propose(WEB), propose({ rule: 'sshd:failed-password' }), asked.length]).toEqual(['refused', 'banned', 2]);
  await merlon.clock.jump(DAY);
  expect(propose(WEB)).toBe('pending');
});

test('a crawler behind NAT64 spares no other client there', async () => {
  const { resolver } = await nameServer({
    [`PTR ${[...'0064ff9b0000000000000000cb007101'].reverse().join('.')}.ip6.arpa`]: ['a.googlebot.com'],
    'AAAA a.googlebot.com': ['64:ff9b::cb00:7101'],
  });
  const merlon = await start({ resolver, crawlers: ['google'] });
  merlon.ban('64:ff9b::cb00:7101', HOUR, WEB);
  await expect.poll(() => figures(merlon)['crawlers confirmed']).toBe(1);
  merlon.ban('64:ff9b::cb00:7102', HOUR, WEB);
  await expect.poll(() => banned(merlon)).toEqual(['64:ff9b::cb00:7102']);
});

test('failures are remembered too, and events, shadow bans and wide bans ask nothing', async () => {
  const { resolver, asked } = await nameServer({ [ptr('203.0.113.2')]: 'fail' });
  const merlon = await start({ resolver, crawlers: ['google'] });
  merlon.report('198.18.0.1', { service: 'nginx' });
  const propose = (length) => [1, 2].map((host) => merlon.ban(`203.0.113.${host}`, length, WEB).outcome);
  expect([propose(HOUR), propose(HOUR)].flat()).toEqual(Array(4).fill('pending'));
  await expect.poll(() => banned(merlon)).toEqual(['203.0.113.1', '203.0.113.2']);
  expect(propose(DAY)).toEqual(['banned', 'banned']);
  expect(merlon.ban('198.18.0.2', HOUR, { ...WEB, shadow: true }).outcome).toBe('banned');
  expect(merlon.ban('198.18.1.0/24', HOUR, WEB).outcome).toBe('banned');
  expect([...new Set(asked)].sort()).toEqual([ptr('203.0.113.1'), ptr('203.0.113.2')]);
  expect(figures(merlon)).toMatchObject({ 'crawler checks': 2, 'crawler checks unanswered': 1 });
});

test('a crowd cannot flood the resolver or hold an SSH ban up', async () => {
  const server = await nameServer({});
  const merlon = await start({ resolver: server.resolver, crawlers: ['google'] });
  const crowd = (block) => Array.from({ length: 250 }, (_, host) => merlon.ban(`198.18.${block}.${host}`, HOUR, WEB));

  crowd(0);
  expect(figures(merlon)).toMatchObject({ 'crawler checks': 8, 'crawler checks skipped under load': 42 });
  expect(merlon.ban('203.0.113.1', HOUR, { rule: 'sshd:failed-password' }).outcome).toBe('banned');
  for (const block of [1, 2, 3]) {
    await expect.poll(() => merlon.bans.length).toBe(1 + block * 250);
    crowd(block);
  }
  expect([merlon.bans.length, figures(merlon)['crawler checks']]).toEqual([1001, 600]);
});

test('an answer that comes too late lifts the ban', async () => {
  const server = await nameServer({ [ptr('203.0.113.1')]: ['a.googlebot.com'], 'A a.googlebot.com': ['203.0.113.1'] });
  const merlon = await start({ resolver: server.resolver, crawlers: [{ name: 'google', services: ['imap'] }] });
  const held = (server.held = []);
  merlon.ban('203.0.113.1', HOUR, { rule: 'imap:failure' });
  await merlon.clock.jump(MINUTE);
  expect(banned(merlon)).toEqual(['203.0.113.1']);
  server.held = undefined;
  for (const answer of held) answer();
  await expect.poll(() => banned(merlon)).toEqual([]);
});

test('a resolver that keeps failing is reported', async () => {
  const { resolver } = await nameServer(new Proxy({}, { get: () => 'fail' }));
  const merlon = await start({ resolver, crawlers: ['bing'] });
  for (let host = 0; host < 20; host++) merlon.ban(`198.18.0.${host}`, HOUR, WEB);
  await expect.poll(() => merlon.problems).toEqual([expect.stringContaining('Reverse DNS keeps failing')]);
});
