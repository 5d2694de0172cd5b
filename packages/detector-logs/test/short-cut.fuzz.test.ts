import { readFileSync } from 'node:fs';
import { seeded } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { Parser } from '../src/parser/parser.js';
import { BUILT_IN } from '../src/parsers/index.js';
import { eventsOf, generate, SEEDS } from './sshd-traffic.js';

// A character that is wider than a byte turns the short cut off.
const inFull = (lines) => eventsOf([...lines, '€']);

test.each(SEEDS)('the short cut gives the same events as reading each line in full (seed %i)', async (seed) => {
  const lines = generate(seeded(seed));
  expect(lines.join('\n').length).toBeLessThan(256 * 1024);
  const quick = await eventsOf(lines);
  expect(quick.length).toBeGreaterThan(250);
  expect(quick).toEqual(await inFull(lines));
});

const SAMPLES = BUILT_IN.filter((definition) => new Parser(definition).isPlain)
  .flatMap(({ service }) => readFileSync(new URL(`samples/${service}.log`, import.meta.url), 'utf8').split('\n'))
  .filter((line) => /^\w{3} [ -~]*\]: [ -~]{0,300}$/.test(line))
  .map((line) => line.replace(/\{\{|\}\}/g, ''));

test.each(SEEDS)('so it does for sample lines that come again with other digits or signs (seed %i)', async (seed) => {
  const random = seeded(seed);
  const variantOf = (line) => {
    const [head, message] = [line.slice(0, 15), line.slice(15)];
    const varied = message.replace(/\d/g, (digit) => (random(5) ? digit : random(10)));
    const at = random(random(3) ? 9999 : varied.length);
    return head + (at < varied.length ? varied.slice(0, at) + './:0 [(\xe9'[random(8)] + varied.slice(at + 1) : varied);
  };
  const lines = Array.from({ length: 200 }, () => SAMPLES[random(SAMPLES.length)]).flatMap((line) => [
    line,
    ...Array.from({ length: 7 }, () => variantOf(line)),
  ]);
  expect(lines.join('\n').length).toBeLessThan(256 * 1024);
  const quick = await eventsOf(lines);
  expect(quick.length).toBeGreaterThan(200);
  // The samples share their seconds, and within one the services have no order.
  expect(quick.sort()).toEqual((await inFull(lines)).sort());
});
