import { Network } from '@merlon/core';
import { seeded } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { Pins } from '../src/firewall/pins.js';

function entriesOf(length) {
  return Array.from({ length }, (_, at) => ({ network: Network.fromBits(at + 1), action: 'drop', until: Infinity }));
}

function takeAll(pins, sums = new Map()) {
  for (let part; (part = pins.take()).length > 0;)
    for (const { entry, count } of part) sums.set(entry, (sums.get(entry) ?? 0) + count);
  return sums;
}

test('whatever the order of packets, readings, ends and crashes, the total is exact and no entry gets too many', () => {
  const random = seeded(7);
  const [state, entries, given] = [new Map(), entriesOf(5), new Map()];
  const [counters, sent] = [entries.map(() => 0), entries.map(() => 0)];
  let [pins, total] = [new Pins(state), 0];
  const steps = [
    (at) => [counters[at]++, sent[at]++, total++],
    () => pins.meter.begin('all')(total),
    (at) => pins.pin('set', entries[at], counters[at]),
    (at) => random(8) || [(counters[at] = 0), pins.forget('set', entries[at])],
    () => random(8) || pins.release(),
    () => random(8) || (pins = new Pins(state)),
    () => takeAll(pins, given),
  ];
  for (let step = 0; step < 20_000; step++) steps[random(steps.length)](random(entries.length));
  pins.meter.begin('all')(total);
  pins.release();
  expect([...takeAll(pins, given).values()].reduce((sum, count) => sum + count)).toBe(total);
  expect(entries.filter((entry, at) => !(given.get(entry) <= sent[at]))).toEqual([]);
});

test('state stays bounded, and after a restart an entry with no row claims nothing twice', () => {
  const [state, entries] = [new Map(), entriesOf(6000)];
  const read = (counter) => {
    const pins = new Pins(state);
    pins.meter.begin('all')(counter * entries.length);
    for (const entry of entries.toReversed()) pins.pin('set', entry, counter);
    pins.release();
    return takeAll(pins);
  };
  expect(read(10).size).toBe(6000);
  expect(state.size).toBeLessThan(5010);
  const sums = read(11);
  expect([sums.get(entries.at(-1)), sums.get(entries[0]), sums.get(undefined)]).toEqual([1, undefined, 1000]);
});
