import { once } from 'node:events';
import { definePlugin, HOUR, SECOND, z } from '@merlon/core';
import { ManualClock, startHarness } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { mapBlocker, plugin } from './plugins.js';

function fail(message) {
  throw new Error(message);
}

test('a plugin that throws is named, and those after it go on', async () => {
  const seen = [];
  const faulty = plugin('faulty', ({ hooks }) => {
    hooks.detector.tap({ detect: () => fail('bad line') });
    hooks.policy.tap({ decide: () => fail('bad event') });
  });
  const sound = plugin('sound', ({ hooks }) => {
    hooks.detector.tap({ detect: () => seen.push('records') });
    hooks.policy.tap({ decide: () => seen.push('events') });
  });
  const merlon = await startHarness({ plugins: [faulty, sound] });
  merlon.write('a line');
  merlon.report('203.0.113.1');
  expect(seen).toEqual(['records', 'events']);
  expect([merlon.problems, merlon.status('faulty').figures]).toEqual([
    [expect.stringMatching(/^faulty: .*bad event/)],
    { faults: 2 },
  ]);
});

test('a start that fails or hangs is reported, also to notifiers that start later', async () => {
  const clock = new ManualClock();
  const starting = startHarness({
    clock,
    plugins: [plugin('broken', () => fail('no luck')), plugin('hung', () => new Promise(() => {}))],
  });
  await clock.advance(15 * SECOND);
  const merlon = await starting;
  expect(merlon.problems).toEqual([
    'broken: It did not start: no luck',
    'hung: It did not start: it was not done within 15s',
  ]);
  expect(merlon.notices.slice(0, 2).map(({ plugin }) => plugin)).toEqual(['broken', 'hung']);
});

test('a failed source is restarted with back-off, and is well again once it stays up', async () => {
  const starts = [];
  const source = plugin('flaky', ({ hooks, clock }) =>
    hooks.source.tap({
      async run(feed) {
        if (starts.push(clock.now()) < 4) fail('gone');
        feed.ready();
        await once(feed.signal, 'abort');
      },
    }),
  );
  const merlon = await startHarness({ plugins: [source] });
  expect(merlon.problems).toEqual(['flaky: It stopped, and is being restarted: gone']);
  await merlon.clock.advance(20 * SECOND);
  expect([starts.map((time) => (time - starts[0]) / SECOND), merlon.problems]).toEqual([[0, 1, 3, 7], []]);
});

test('plugins close in reverse order, and hear whether to keep their changes', async () => {
  const closed = [];
  const plugins = ['a', 'b'].map((name) =>
    plugin(name, ({ onClose }) => onClose(({ keep }) => void closed.push([name, keep]))),
  );
  await (await startHarness({ plugins })).stop({ keep: true });
  expect(closed).toEqual([
    ['b', true],
    ['a', true],
  ]);
});

test('a reload restarts only what changed, and goes back if that fails', async () => {
  const log = [];
  const [steady, changing] = ['steady', 'changing'].map((name) =>
    plugin(name, (_, { value }) => (value === 3 ? fail('three') : void log.push(`${name} ${value}`))),
  );
  const withValue = (value) => ({
    plugins: [
      [steady, { value: 0 }],
      [changing, { value }],
    ],
  });
  const merlon = await startHarness(withValue(1));
  await merlon.reload(withValue(2));
  await expect(merlon.reload({ ...withValue(3), settings: { allow: ['203.0.113.1'] } })).rejects.toThrow(
    'changing: three',
  );
  expect([log, merlon.problems]).toEqual([['steady 0', 'changing 1', 'changing 2', 'changing 2'], []]);
  expect(merlon.ban('203.0.113.1', HOUR).outcome).toBe('banned');
});

test('a reload moves bans to a new firewall, unless that one does not work', async () => {
  const [old, fresh] = [mapBlocker('old'), mapBlocker('fresh')];
  const merlon = await startHarness({ plugins: [old.plugin] });
  merlon.ban('203.0.113.1', HOUR);
  fresh.broken = 'not installed';
  await expect(merlon.reload({ plugins: [fresh.plugin] })).rejects.toThrow('fresh: not installed');
  expect(old.holds()).toEqual(['203.0.113.1']);
  fresh.broken = undefined;
  await merlon.reload({ plugins: [fresh.plugin] });
  expect([old.holds(), fresh.holds()]).toEqual([[], ['203.0.113.1']]);
});

test('events, bans and state go in one commit, and wait while the store fails', async () => {
  const commits = [];
  let full = true;
  const store = definePlugin({
    name: 'store',
    apiVersion: 1,
    options: z.object({}),
    store: () => ({
      load: async () => ({ bans: [], state: [] }),
      commit: async (commit) => void (full ? fail('disk full') : commits.push(commit)),
    }),
  });
  const counter = plugin('counter', ({ hooks, state }) => hooks.policy.tap({ decide: () => state.set('place', 7) }));
  const firewall = mapBlocker();
  const merlon = await startHarness({ plugins: [store, counter, firewall.plugin] });
  merlon.report('203.0.113.1');
  merlon.ban('203.0.113.1', HOUR);
  await merlon.clock.advance(SECOND);
  expect([firewall.holds(), merlon.problems]).toEqual([['203.0.113.1'], [expect.stringContaining('disk full')]]);
  full = false;
  await merlon.clock.advance(5 * SECOND);
  expect(commits).toMatchObject([
    { events: [{ count: 1 }], bans: [{ rule: 'test:ban' }], state: [{ owner: 'counter', key: 'place', json: '7' }] },
  ]);
  expect(merlon.problems).toEqual([]);
});

test('backlog dated in the future is counted and left out', async () => {
  const merlon = await startHarness({ plugins: [] });
  merlon.report('203.0.113.1', { time: merlon.clock.now() + HOUR });
  expect([merlon.events, merlon.status().figures['events dated in the future']]).toEqual([[], 1]);
});

function storeWith(commit, load = async () => ({ bans: [], state: [] })) {
  const store = () => ({ load, commit });
  return definePlugin({ name: 'store', apiVersion: 1, options: z.object({}), store });
}

test('a commit that is late is not sent twice', async () => {
  const users = [];
  let answer;
  const commit = ({ events }) => {
    users.push(events.map(({ user }) => user));
    return users.length > 1 ? Promise.resolve() : new Promise((resolve) => (answer = resolve));
  };
  const merlon = await startHarness({ plugins: [storeWith(commit)] });
  merlon.report('203.0.113.1', { user: 'first' });
  await merlon.clock.advance(31 * SECOND);
  merlon.report('203.0.113.1', { user: 'second' });
  await merlon.clock.advance(31 * SECOND);
  expect([users, merlon.problems]).toEqual([[['first']], [expect.stringContaining('did not answer')]]);
  answer();
  await merlon.clock.advance(SECOND);
  expect([users, merlon.problems]).toEqual([[['first'], ['second']], []]);
});

test('a store that asks to be refilled is sent all bans in force and all state that is sound', async () => {
  const commits = [];
  const state = ['1', '{'].map((json) => ({ owner: 'p', key: json, json }));
  let refill;
  const load = async (given) => {
    refill = given;
    return { bans: [], state };
  };
  const merlon = await startHarness({ plugins: [storeWith(async (parts) => void commits.push(parts), load)] });
  const { ban } = merlon.ban('203.0.113.1', HOUR);
  await merlon.settled();
  refill();
  await merlon.clock.advance(SECOND);
  expect(commits[1]).toMatchObject({ events: [], bans: [ban], state: [state[0]] });
  expect(merlon.problems).toEqual([expect.stringContaining('state of p is damaged')]);
});

test('while lines come in heaps, the firewall is told at once and notifiers within a second', async () => {
  const firewall = mapBlocker();
  const merlon = await startHarness({ plugins: [firewall.plugin] });
  const bansTold = () => merlon.notices.filter(({ type }) => type === 'ban').length;
  const keepWriting = async (duration) => {
    for (let passed = 0; passed < duration; passed += 10) {
      merlon.write(Array(500).fill('a line'));
      await merlon.clock.advance(10);
    }
  };
  await keepWriting(10);
  merlon.ban('203.0.113.7', HOUR);
  await keepWriting(20);
  expect([firewall.holds(), bansTold()]).toEqual([['203.0.113.7'], 0]);
  await keepWriting(SECOND + 50);
  expect(bansTold()).toBe(1);
});
