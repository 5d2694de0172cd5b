import { HOUR, Network } from '@merlon/core';
import sqlite from '@merlon/store-sqlite';
import { seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { mangle } from '../support/mangle.js';
import { startDashboard } from './rig.js';

const ROUNDS = 600 * Number(process.env.MERLON_SOAK ?? 1);
const NAMED = Network.from('203.0.113.7');

const paging = { order: 'asc', offset: 0, limit: 5 };
const list = { ...paging, address: '203.0.113.0/24', service: 'test', rule: 'test:ban', sort: 'time' };
const period = { from: '2020-01-01T00:00:00Z', until: '2040-01-01T00:00:00Z' };
const QUERIES = {
  overview: { period: '7d', service: 'test' },
  top: { period: '1h', by: 'address', measure: 'bans', country: 'BG', limit: 5 },
  address: { address: '203.0.113.7' },
  events: { ...list, ...period, kind: 'all', userPrefix: 'r' },
  bans: { ...list, ...period, state: 'all', user: 'root' },
  notes: { ...list, ...period, type: 'all' },
  fleet: { ...paging, search: 'web', state: 'all', sort: 'name' },
};
const BODIES = {
  ban: { targets: ['203.0.113.7'], duration: '1h', action: 'drop', ports: [22], reason: 'r' },
  unban: { targets: ['203.0.113.7'], browser: 'b' },
  allow: { targets: ['203.0.113.8'], duration: 60, remove: false },
  login: { secret: 'mln_' },
};

test('damaged requests get a clear refusal or an answer, and ban no one that they do not name', async () => {
  const { harness, call } = await startDashboard({ plugins: [sqlite] });
  harness.report('203.0.113.7', { user: 'root' });
  harness.ban('203.0.113.7', HOUR);
  const random = seeded(4);
  const names = [...Object.keys(QUERIES), ...Object.keys(BODIES)];
  const seen = new Set();
  for (let round = 0; round < ROUNDS; round++) {
    const name = names[random(names.length)];
    const value = mangle(QUERIES[name] ?? BODIES[name], random);
    const fields = Object.entries(value ?? {}).map(([key, each]) => [
      key,
      typeof each === 'string' ? each : JSON.stringify(each),
    ]);
    const damage = (text) =>
      random(6) > 0 ? text : `${text.slice(0, random(text.length + 1))}${['%', '%00', '&=', '"', '%ff'][random(5)]}`;
    const [path, body] =
      name in BODIES
        ? [name, damage(JSON.stringify(value) ?? ' ')]
        : [damage(`${name}?${new URLSearchParams(fields)}`)];
    const { status, json, text } = await call(`/api/${path}`, { body });
    expect([200, 400, 401, 404], `${path} ${body}: ${text}`).toContain(status);
    expect(status === 200 || json.error.length > 5).toBe(true);
    expect(text.trimEnd()).not.toMatch(/[<\p{Cc}]/u);
    seen.add(status);
    // So that the limit on requests is never what answers.
    await harness.clock.jump(1000);
  }
  expect([...seen]).toEqual(expect.arrayContaining([200, 400]));
  const bans = await harness.history.bans({ limit: 10_000 });
  expect(bans.filter(({ subject }) => !NAMED.equals(subject.network))).toEqual([]);
  expect(harness.problems).toEqual([]);
});
