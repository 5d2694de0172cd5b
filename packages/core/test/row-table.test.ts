import { RowTable } from '@merlon/core';
import { seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';

function entriesOf(table) {
  const entries = [];
  table.forEach((row) => entries.push([table.keyAt(row), [table.valueAt(row), table.get(row, 0), table.get(row, 1)]]));
  return entries;
}

test.each([1, 2, 3, 4])('a RowTable holds what a Map would, in the same order (seed %i)', (seed) => {
  const random = seeded(seed);
  const sorts = [(n) => n, (n) => (n + 1) << 22, (n) => ~n, (n) => n + 2 ** 32, (n) => n + 0.5, String];
  const table = new RowTable(2);
  const model = new Map();
  for (let step = 1; step <= 10_000; step++) {
    const key = sorts[random(sorts.length)](random(300));
    const found = table.find(key);
    expect(found !== undefined).toBe(model.has(key));
    if (found !== undefined && random(3) === 0) {
      table.delete(found);
      model.delete(key);
    } else {
      const row = table.put(key, `step ${step}`);
      table.set(row, 0, table.get(row, 0) + 1);
      table.set(row, 1, step / 3);
      model.set(key, [`step ${step}`, (model.get(key)?.[1] ?? 0) + 1, step / 3]);
    }
    if (step % 1000 > 0) continue;

    const size = [0, model.size, model.size + 5, random(model.size), random(model.size)][random(5)];
    const lightest = [...model].sort(([, a], [, b]) => a[1] - b[1]).slice(0, Math.max(0, model.size - size));
    for (const [key] of lightest) model.delete(key);
    const deleted = [];
    table.shrink(
      size,
      (row) => table.get(row, 0),
      (row) => deleted.push(table.keyAt(row)),
    );
    expect(new Set(deleted)).toEqual(new Set(lightest.map(([key]) => key)));
    expect(entriesOf(table)).toEqual([...model]);
    expect(table.size).toBe(model.size);
    expect(table.oldest).toBe(model.size > 0 ? table.find([...model.keys()][0]) : undefined);
  }
});

test('keys that come and go use the same rows again', () => {
  const table = new RowTable(1);
  let highest = 0;
  for (let key = 0; key < 10_000; key++) {
    highest = Math.max(highest, table.put(key, undefined));
    if (table.size === 100) table.delete(table.oldest);
  }
  expect(highest).toBe(99);
});

test('a row that is deleted twice is deleted once', () => {
  const table = new RowTable(2);
  const [row] = [table.put(1, 'one'), table.put(2, 'two')];
  table.delete(row);
  table.delete(row);
  expect(table.size).toBe(1);
  expect(entriesOf(table)).toEqual([[2, ['two', 0, 0]]]);
});
