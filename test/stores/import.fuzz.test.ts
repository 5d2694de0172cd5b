import { readFileSync } from 'node:fs';
import sqlite from '@merlon/store-sqlite';
import { seeded, tempFolder } from '@merlon/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { Decoder } from '../../packages/cli/src/db/export-format.js';
import { memberOf } from '../../packages/store-sql/dist/fleet.js';
import { SqliteStore } from '../../packages/store-sqlite/dist/sqlite-store.js';
import { SOAK } from '../support/soak.js';
import { EXPORT } from './fixtures.js';

const ROUNDS = 200 * SOAK;
const VALUES = [
  'null',
  '-1',
  '1e999',
  '9e15',
  '0.5',
  '""',
  '"\\u0000\\ud800"',
  '[]',
  '{"__proto__":1}',
  '"[[1]]"',
  '"',
];

function withOddValue(json, random) {
  const values = [...json.matchAll(/(?<=[:,[])(?:"(?:[^"\\]|\\.)*"|\d+)(?!:)/g)];
  const { index, 0: value } = values[random(values.length)];
  return json.slice(0, index) + VALUES[random(VALUES.length)] + json.slice(index + value.length);
}

async function* chunksOf(text, size) {
  const bytes = Buffer.from(text);
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}

test('a mangled export is refused, or gives a store that works and bans no one else', async () => {
  const random = seeded(4);
  const stateDir = tempFolder();
  const archive = await sqlite.archive({ stateDir }, {});
  const store = new SqliteStore(() => `${stateDir}/merlon.db`, { keep: 1, maxRows: 1 });
  onTestFinished(() => store.close());
  const lines = readFileSync(EXPORT, 'utf8').split('\n');
  const outcomes = new Set();
  for (let round = 0; round < ROUNDS; round++) {
    const at = random(16);
    const decoder = new Decoder(
      chunksOf(lines.with(at, withOddValue(lines[at], random)).join('\n'), 50 + random(5000)),
    );
    try {
      await decoder.readHeader();
      await archive.write(decoder.rows(), { replace: true });
    } catch (error) {
      expect(error).not.toBeInstanceOf(TypeError);
      outcomes.add('refused');
      continue;
    }
    outcomes.add('taken');
    const { bans, state } = await store.load();
    for (const { subject } of bans)
      expect(['203.0.113.7', '203.0.113.9', '2001:db8::/64', '198.51.100.1']).toContain(subject.network.toString());
    for (const { json } of state) JSON.parse(json);
    for (const by of ['day', 'user']) await store.totals({ measure: 'events', by, addresses: by === 'day' });
  }
  expect(outcomes.size).toBe(2);
});

test('a line without end is refused at the limit', async () => {
  async function* endless() {
    for (;;) yield Buffer.alloc(1 << 20, 'x');
  }
  await expect(new Decoder(endless()).readHeader()).rejects.toThrow('over 16 MB');
});

test("another host's mangled report is left out, or is fit to show", () => {
  const random = seeded(5);
  const hours = Array(24).fill(1);
  const report = {
    time: 1,
    healthy: true,
    mode: 'blocking',
    problems: ['p'],
    activeBans: 1,
    failures: hours,
    bans: hours,
  };
  const json = JSON.stringify({ version: 1, report });
  expect(memberOf('a', json)).toEqual({ ...report, name: 'a' });
  for (let round = 0; round < ROUNDS; round++) {
    const { time, activeBans, failures, bans } = memberOf('a', withOddValue(json, random)) ?? report;
    expect([new Date(time).getTime(), activeBans, ...failures, ...bans].filter(Number.isFinite)).toHaveLength(50);
  }
});
