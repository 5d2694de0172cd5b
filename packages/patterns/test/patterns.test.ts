import { seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { Accumulator, FollowedBy, NotFollowedBy, Timeline } from '../src/index.js';
import { compact } from '../src/key.js';

const key = ({ who = 'a' }) => who;
const steps = { key, first: ({ is }) => is === 'A', second: ({ is }) => is === 'B', within: 10 };

test.each([false, true])('an accumulator agrees with plain counting (distinct: %s)', (isDistinct) => {
  const pick = seeded(7);
  const accumulator = new Accumulator({
    key,
    count: 4,
    within: 60,
    distinct: isDistinct ? ({ what }) => what : undefined,
  });
  let past = [];
  let full = 0;
  for (let turn = 0, time = 0; turn < 3000; turn++) {
    const item = { time: (time += pick(50) === 0 ? pick(200) : pick(10)), who: pick(4), what: pick(6) };
    past = [...past.filter((other) => time - other.time < 60), item];
    const own = past.filter(({ who }) => who === item.who);
    const isFull = (isDistinct ? new Set(own.map(({ what }) => what)).size : own.length) >= 4;
    expect(accumulator.add(item)).toBe(isFull);
    if (isFull) past = past.filter(({ who }) => who !== item.who);
    full += Number(isFull);
  }
  expect(full).toBeGreaterThan(50);
});

test('items out of order count together only inside one window', () => {
  const accumulator = new Accumulator({ key, count: 3, within: 10 });
  expect([100, 101, 50, 55, 52].map((time) => accumulator.add({ time }))).toEqual([false, false, false, false, true]);
});

test('a flood of keys is dropped and counted, and a busy key outlives it', () => {
  let dropped = 0;
  const accumulator = new Accumulator({
    key,
    count: 100,
    within: 1000,
    maxTracked: 100,
    onDrop: (count) => (dropped += count),
  });
  const results = Array.from({ length: 2000 }, (_, who) => accumulator.add({ time: 0, who: who % 20 ? who : 'busy' }));
  expect(results.filter(Boolean)).toHaveLength(1);
  expect(dropped).toBeGreaterThanOrEqual(1800);
});

test('long keys that differ only at the end are told apart', () => {
  const accumulator = new Accumulator({ key, count: 2, within: 10 });
  expect(['a', 'b', 'a'].map((end) => accumulator.add({ time: 0, who: 'x'.repeat(5000) + end }))).toEqual([
    false,
    false,
    true,
  ]);
});

test('IPv6 prefixes as keys are told apart, and are not kept as bigints, which a Map would hash alike', () => {
  const accumulator = new Accumulator({ key, count: 2, within: 10 });
  const [first, second] = [1n << 64n, 2n << 64n];
  const keys = [first, second, first.toString(16), first];
  expect(keys.map((who) => accumulator.add({ time: 0, who }))).toEqual([false, false, false, true]);
  expect(compact(first)).toBeTypeOf('string');
  expect(compact(first - 1n)).toBe(first - 1n);
});

test('A, then B within T', () => {
  const sequence = new FollowedBy(steps);
  const items = [
    [0, 'B'],
    [1, 'A'],
    [5, 'B', 'other'],
    [11, 'B'],
    [11, 'B'],
    [20, 'A'],
    [31, 'B'],
  ];
  expect(items.filter(([time, is, who]) => sequence.add({ time, is, who }))).toEqual([[11, 'B']]);
});

test('A with no B within T', () => {
  const absence = new NotFollowedBy(steps);
  const items = [
    [0, 'A'],
    [10, 'B'],
    [20, 'B'],
    [20, 'A'],
    [30, 'A'],
    [35, 'B', 'other'],
    [41, 'B'],
    [50, 'A'],
  ];
  for (const [time, is, who] of items) absence.add({ time, is, who });
  expect(absence.advance(60).map(({ time }) => time)).toEqual([30]);
  expect(absence.advance(61).map(({ time }) => time)).toEqual([50]);
});

test('only so many wait', () => {
  let dropped = 0;
  const absence = new NotFollowedBy({ ...steps, maxTracked: 5, onDrop: (count) => (dropped += count) });
  for (let time = 0; time < 8; time++) absence.add({ time, is: 'A' });
  expect([absence.advance(99).length, dropped]).toEqual([5, 3]);
});

test('a timeline merges runs, and holds back what is early', () => {
  const timeline = new Timeline();
  for (const run of [
    [1, 5, 9],
    [4, 2, 7],
  ])
    timeline.add(run.map((time) => ({ time })));
  expect([5, 6, Infinity].map((until) => timeline.release(until).map(({ time }) => time))).toEqual([
    [1, 2, 4, 5],
    [],
    [7, 9],
  ]);
});
