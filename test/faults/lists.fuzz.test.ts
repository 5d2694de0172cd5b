import { isIP } from 'node:net';
import { decodeFile, Network } from '@merlon/core';
import { seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { readAnswer, readFinding } from '../../packages/detector-command/dist/protocol.js';
import { parseFileEntry, parseLines } from '../../packages/policy-lists/dist/parse.js';
import { mutate } from '../support/mutate.js';
import { SOAK } from '../support/soak.js';

const ENTRIES = [
  '203.0.113.7',
  '203.0.113.0/24 # an office',
  '203.0.113.10-203.0.113.20',
  '203.0.113.',
  '2001:db8::7',
  '2001:db8:1::/48 ; a note',
  '::ffff:203.0.113.7',
  '2001:db8::1 - 2001:db8::ff',
];

test('a spoilt line of a list is named as a mistake, or is no wider than a list may be', () => {
  const random = seeded(1);
  for (let round = 0; round < 3000 * SOAK; round++) {
    const line = mutate(random, ENTRIES[random(ENTRIES.length)], ENTRIES);
    const bytes = Buffer.from(`\uFEFF${line}`, random(2) ? 'utf8' : 'utf16le');
    const lines = decodeFile(bytes).split('\n');
    const { networks, badLines, mistakes } = parseLines(lines, 'list:', parseFileEntry);
    const isBlank = lines.every((text) => text.replace(/[#;].*/s, '').trim() === '');
    expect(networks.length + badLines > 0, line).toBe(!isBlank);
    expect(networks.filter(({ length }) => length < 3)).toEqual([]);
    expect(mistakes.join()).not.toMatch(/\p{Cc}/u);
  }
});

test('what is taken for an address is one for Node too, and is written back as the same', () => {
  const random = seeded(2);
  let taken = 0;
  for (let round = 0; round < 20_000 * SOAK; round++) {
    const text = mutate(random, ENTRIES[[0, 4, 6][random(3)]], ENTRIES);
    const address = Network.parseAddress(text);
    if (!address) continue;
    taken++;
    expect([isIP(text.replace(/%.*/, '')) > 0, Network.from(String(address))], text).toEqual([true, address]);
  }
  expect(taken).toBeGreaterThan(500);
});

test("a spoilt answer of a site's program is refused with a reason", () => {
  const random = seeded(3);
  const answers = ['{"id":1,"events":[{"line":0,"rule":"a","address":"203.0.113.7","user":"bob","count":2}]}'];
  let refused = 0;
  for (let round = 0; round < 3000 * SOAK; round++) {
    let events;
    try {
      ({ events = [] } = readAnswer(mutate(random, answers[0], answers), 1));
    } catch (error) {
      expect(error.constructor).toBe(Error);
      refused++;
      continue;
    }
    for (const finding of events.map((json) => readFinding(json, 1)))
      if (typeof finding !== 'string') expect(finding.address).toBeInstanceOf(Network);
  }
  expect(refused).toBeGreaterThan(0);
});
