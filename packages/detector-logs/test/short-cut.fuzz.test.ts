import { seeded } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { eventsOf, generate, SEEDS } from './sshd-traffic.js';

test.each(SEEDS)('the short cut gives the same events as reading each line in full (seed %i)', async (seed) => {
  const lines = generate(seeded(seed));
  expect(lines.join('\n').length).toBeLessThan(256 * 1024);
  // A character that is wider than a byte turns the short cut off.
  const [quick, full] = [await eventsOf(lines), await eventsOf([...lines, '€'])];
  expect(quick.length).toBeGreaterThan(250);
  expect(quick).toEqual(full);
});
