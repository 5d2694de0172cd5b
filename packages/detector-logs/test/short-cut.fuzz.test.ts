import { readFileSync } from 'node:fs';
import { seeded } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { Parser } from '../src/parser/parser.js';
import { Pattern } from '../src/parser/pattern.js';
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

test.each(SEEDS)('a pattern that passes for blind to numbers fits all that are alike, or none (seed %i)', (seed) => {
  const random = seeded(seed);
  const pick = (list) => list[random(list.length)];
  const some = (make) => Array.from({ length: 1 + random(3) }, make).join('');
  const atom = (depth) =>
    depth < 2 && random(4) === 0
      ? `(?:${some(() => item(depth + 1))}${pick(['', '|', `|${item(depth + 1)}`])})`
      : pick(['a', 'a', 'a', '2', '2', '.', '\\d', '\\.']);
  const item = (depth) => (random(9) ? atom(depth) + pick(['', '', '', '?', '{2}']) : pick(['\\b', '(?!2)', '(?=a)']));
  const longer = (texts) => texts.flatMap((text) => [...'a2.'].map((sign) => text + sign));
  const texts = [1, 2, 3, 4].reduce((all) => ['', ...longer(all)], ['']);
  const patterns = Array.from({ length: 1500 }, () => new Pattern(`a${some(() => item(0))}`, { whole: true }));
  const blind = patterns.filter(({ isNumberBlind, source }) => isNumberBlind && /(?<!\{)2/.test(source));
  expect(blind.length).toBeGreaterThan(50);
  for (const pattern of blind) {
    // As in a model, a lone digit stays.
    const fitsOther = (text) => pattern.test(`a${text.replace(/2(?=[2.])|(?<=[2.])2/g, '7')}`);
    expect(
      texts.filter((text) => pattern.test(`a${text}`) !== fitsOther(text)),
      pattern.source,
    ).toEqual([]);
  }
});
