import { statSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { DAY, HOUR, Network, SECOND } from '@merlon/core';
import { startHarness, tempFolder } from '@merlon/testkit';
import { expect, onTestFinished, test, vi } from 'vitest';
import sqlite from '../src/index.js';
import { ban, commit, event, open, query, rowsIn } from './support.js';

test('everything comes back as it went in', async () => {
  const store = await open();
  const events = [
    event('2001:db8::1', 5, {
      user: "'); DROP TABLE bans; --",
      site: 'example.com',
      evidence: 'é\u202e',
      span: [0, 1],
      origin: 'o',
      detector: 'd',
      forgeable: true,
    }),
  ];
  const bans = [
    ban('a', '255.255.255.0/24', { until: Infinity, ports: [22, 80], action: 'reject', detector: 'd' }),
    ban('b', '2001:db8::/64', { forgeable: true }),
  ];
  await commit(store, { events, bans, state: ['kept', 'gone'].map((key) => ({ owner: 'p', key, json: '1' })) });
  await commit(store, { state: [{ owner: 'p', key: 'gone', json: undefined }] });
  expect(await store.load()).toEqual({ bans, state: [{ owner: 'p', key: 'kept', json: '1' }] });
  expect(await store.events(query('2001:db8::/64'))).toEqual(events);
});

test('a large commit is stored whole or not at all', async () => {
  const store = await open(100_000);
  const events = Array.from({ length: 20_000 }, (_, time) => event('203.0.113.7', time));
  const spoilt = events.with(15_000, event('203.0.113.7', 1, { service: null }));
  await expect(commit(store, { events: spoilt, bans: [ban('a', '203.0.113.7')] })).rejects.toThrow('NOT NULL');
  expect([await store.events({ limit: 1 }), (await store.load()).bans]).toEqual([[], []]);
  await commit(store, { events });
  expect(await store.totals({ measure: 'events' })).toEqual([{ key: '', count: 20_000 }]);
});

test('history is found by network, newest first', async () => {
  const store = await open();
  const ended = { time: 5, cause: 'unbanned' };
  await commit(store, {
    events: [
      event('203.0.113.0', 1),
      event('203.0.113.255', 3),
      event('203.0.114.0', 2),
      event('203.0.113.7', 4),
      event('::cb00:7107', 2),
    ],
    bans: [
      ban('wide', '203.0.0.0/16'),
      ban('own', '203.0.113.7', { from: 2, ended }),
      ban('other', '203.0.113.8'),
      ban('near', '203.0.0.0/24'),
    ],
  });
  expect((await store.events(query('203.0.113.0/24', { until: 3 }))).map(({ time }) => time)).toEqual([3, 1]);
  expect((await store.bans(query('203.0.113.7'))).map(({ id }) => id)).toEqual(['own', 'wide']);
  expect((await store.load()).bans.map(({ id }) => id)).toEqual(['wide', 'other', 'near']);
});

test.each([1, 500])('a commit of %d events that fails leaves nothing behind', async (length) => {
  const store = await open();
  const events = Array.from({ length }, () => event('203.0.113.1', 1));
  await expect(commit(store, { events, bans: [ban('a', '203.0.113.1', { reason: undefined })] })).rejects.toThrow(
    'NOT NULL',
  );
  expect(await store.events(query('203.0.113.1'))).toEqual([]);
});

test('size and age are bounded, but a ban in force is never purged', async () => {
  const store = await open(3);
  const ended = (time) => ({ ended: { time, cause: 'expired' } });
  await commit(store, {
    events: [1, 2, 3, 4, 5].map((time) => event('203.0.113.1', time)),
    bans: [{}, ended(9), ended(2), ended(9), ended(9)].map((more, index) => ban(`${index}`, '203.0.113.1', more)),
  });
  const times = async () => (await store.events(query('203.0.113.1'))).map(({ time }) => time);
  expect(await times()).toEqual([5, 4, 3]);
  await store.purge(5, 100);
  expect([await times(), (await store.bans(query('203.0.113.1'))).map(({ id }) => id)]).toEqual([
    [5, 4],
    ['4', '3', '0'],
  ]);
});

test('the daemon keeps a private database, and purges it after 90 days', async () => {
  const merlon = await startHarness({ plugins: [sqlite] });
  merlon.report('203.0.113.1');
  const { ban } = merlon.ban('203.0.113.1', Infinity);
  await merlon.restart();
  expect(merlon.bans).toEqual([ban]);
  const path = join(merlon.folder, 'state/store-sqlite/merlon.db');
  expect(statSync(path).mode & 0o777).toBe(0o600);
  const reader = await open(100, path);
  await merlon.clock.jump(90 * DAY - HOUR);
  expect(await reader.events(query('203.0.113.1'))).toHaveLength(1);
  await merlon.clock.jump(2 * HOUR);
  expect(await reader.events(query('203.0.113.1'))).toEqual([]);
});

test('totals take bounded room, whatever names attackers use', async () => {
  const path = join(tempFolder(), 'test.db');
  const store = await open(100, path);
  const sizes = [];
  for (let round = 1; round <= 4; round++) {
    const names = Array.from({ length: 1500 }, (_, index) => round * 10_000 + index);
    const more = (name) => ({ user: `u${name}`, site: `s${name}`, address: Network.fromBits(name) });
    await commit(store, { events: names.map((name) => event('::1', 1, more(name))) });
    sizes.push(rowsIn(path, 'SELECT count(*), sum(json_array_length(groups)) FROM totals'));
  }
  expect(sizes[3]).toEqual(sizes[0]);
});

test('threads run only for large commits and for queries, and end when idle', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const threads = [];
  const watch = (worker) => threads.push(new Promise((resolve) => worker.once('exit', resolve)));
  process.on('worker', watch);
  onTestFinished(() => void process.off('worker', watch));
  const store = await open(10_000);
  const events = (length) => Array.from({ length }, () => event('203.0.113.1', 1));
  for (const round of [0, 1]) {
    await commit(store, { events: events(50) });
    expect(threads).toHaveLength(2 * round);
    await commit(store, { events: events(2500) });
    await commit(store, { events: events(1) });
    expect(await store.totals({ measure: 'events' })).toEqual([{ key: '', count: 2551 * (round + 1) }]);
    expect(threads).toHaveLength(2 * round + 2);
    vi.advanceTimersByTime(30 * SECOND);
    await Promise.all(threads);
  }
});

test('it answers for its own host, and refuses to pass that off as another', async () => {
  const store = await open();
  await commit(store, { events: [event('203.0.113.1', 1)] });
  for (const host of ['*', hostname()]) expect(await store.events({ host, limit: 9 })).toHaveLength(1);
  await expect(store.events({ host: 'elsewhere', limit: 9 })).rejects.toThrow('use store-sql');
});

test('a sort that is none is refused', async () => {
  await expect((await open()).events({ sort: '1; DROP TABLE bans' as never, limit: 1 })).rejects.toThrow(
    'one of time,',
  );
});

test('a clock that is set a year ahead purges nothing', async () => {
  const merlon = await startHarness({ plugins: [sqlite] });
  merlon.report('203.0.113.7');
  await merlon.settled();
  merlon.clock.setBy(365 * DAY);
  await merlon.clock.jump(HOUR);
  await merlon.settled();
  expect(await merlon.history.events({ limit: 10 })).toHaveLength(1);
});
