import { spawnSync } from 'node:child_process';
import { UsageError } from '@merlon/core';
import { describeNeeding, seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { PythonRegex } from '../dist/regex/python-regex.js';
import { TooSlow } from '../dist/regex/stepper.js';

const ROUNDS = 1500 * Number(process.env.MERLON_SOAK ?? 1);
const ATOMS =
  String.raw`a b c ab abc A é É \w \W \d \s \S . [ab] [^a] []a] [a-c\d] [^\W\d] [\s\S] \x61 \141 \. \n { - 😀`.split(
    ' ',
  );
const PLACES = String.raw`^ $ \b \A \Z (?<=a) (?<!b) (?<=a|c)`.split(' ');
const COUNTS = ['*', '+', '?', '{2}', '{,2}', '{1,}', '*?', '+?', '??'];
const LETTERS = [...'aaabbccAé É1.\n-ж٣😀', 'abc'];

const PYTHON = `
import json, re, sys
def search(pattern, texts):
    regex = re.compile(pattern)
    return [match and [match[0], *match.groups()] for match in map(regex.search, texts)]
print(json.dumps([search(*case) for case in json.load(sys.stdin)]))`;

function patternOf(random): string {
  const pick = (list: string[]) => list[random(list.length)];
  const closed: string[] = [];
  let opened = 0;
  const sequence = (depth: number): string => Array.from({ length: 1 + random(3) }, () => part(depth)).join('');
  const choice = (depth: number) =>
    sequence(depth) + ['', '', `|`][random(3)].replace('|', () => `|${random(5) ? sequence(depth) : ''}`);
  function part(depth: number): string {
    const kind = random(depth > 0 ? 14 : 7);
    const count = random(3) ? '' : pick(COUNTS);
    if (kind === 0) return pick(PLACES);
    if (kind === 1 && closed.length > 0) return `(?P=${pick(closed)})`;
    if (kind < 7) return `(?:${pick(ATOMS)})${count}`;
    if (kind < 9) return `(${pick(['?:', '?:', '?i:', '?s:', '?m:', '?>'])}${choice(depth - 1)})${count}`;
    if (kind === 9) return `(${pick(['?=', '?!'])}(?:${pick(ATOMS)})${count})`;
    if (kind === 10 && closed.length > 0) return `(?(${pick(closed)})${sequence(depth - 1)}|${sequence(depth - 1)})`;
    const name = `g${opened++}`;
    const group = `(?P<${name}>${choice(depth - 1)})${count}`;
    closed.push(name);
    return group;
  }
  return pick(['', '', '', '(?i)', '(?m)', '(?a)']) + choice(2);
}

describeNeeding("Python's re", { programs: ['python3'] }, () => {
  test('finds the same match and groups as each engine', () => {
    const random = seeded(7);
    const text = () => Array.from({ length: random(9) }, () => LETTERS[random(LETTERS.length)]).join('');
    const cases = Array.from({ length: ROUNDS }, () => [patternOf(random), Array.from({ length: 8 }, text)] as const);
    const { stdout, stderr } = spawnSync('python3', ['-c', PYTHON], {
      input: JSON.stringify(cases),
      maxBuffer: 2 ** 30,
      encoding: 'utf8',
    });
    expect(stderr).toBe('');
    const verdicts = JSON.parse(stdout);
    let givenUp = 0;
    const differences = cases.flatMap(([pattern, texts], round) => {
      const regex = new PythonRegex(pattern);
      return texts.flatMap((text, index) =>
        ['counted', 'unicode', ...(/[\u0100-\uffff]/.test(text) ? [] : ['latin1'])].flatMap((engine) => {
          let groups;
          try {
            groups = regex.search(text, engine);
          } catch (error) {
            if (error instanceof TooSlow && ++givenUp < ROUNDS / 100) return [];
            throw error;
          }
          const ours = JSON.stringify(groups && [0, ...regex.numbersOf(/./)].map((number) => groups[number]));
          const theirs = JSON.stringify(verdicts[round][index]);
          return ours === theirs ? [] : `${engine} ${pattern} on ${JSON.stringify(text)}: ${ours}, not ${theirs}`;
        }),
      );
    });
    expect(differences).toEqual([]);
    expect(verdicts.flat().filter(Boolean).length).toBeGreaterThan(ROUNDS);
  });
});

test('any text is a pattern that runs, or is refused with a reason', () => {
  const random = seeded(8);
  const pieces = [
    ...'()[]{}|*+?^$\\-,.#1a \n😀',
    '(?',
    '(?P<a>',
    '(?(1)',
    '(?P=a)',
    '(?<=',
    '(?x)',
    '\\x',
    '{9}',
    '\\1',
  ];
  for (let round = 0; round < ROUNDS * 4; round++) {
    const source = Array.from({ length: 1 + random(9) }, () => pieces[random(pieces.length)]).join('');
    let regex;
    try {
      regex = new PythonRegex(source);
    } catch (error) {
      expect(error, source).toBeInstanceOf(UsageError);
    }
    expect(regex?.search('a1 a-\n', 'unicode')?.[0], source).toBe(regex?.search('a1 a-\n', 'counted')?.[0]);
  }
});

test.each([
  ['('.repeat(5000), /nested over 100|over 500 groups/],
  ['a'.repeat(200_000), /over 100000 characters/],
  ['(?:(?:a{999}){999}){999}', /counts are too large/],
])('a pattern past a limit is refused: %#', (source, message) =>
  expect(() => new PythonRegex(source)).toThrow(message),
);
