import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Network } from '@merlon/core';
import sqlite from '@merlon/store-sqlite';
import { startHarness } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { EXPORT, fixture, rowsOf } from './fixtures.js';
import { commandsFor } from './host.js';

test.each([1, 2])('a database of format %d opens whole', async (format) => {
  const run = commandsFor({});
  const stateDir = join(run.folder, 'state');
  cpSync(fixture(`sqlite-${format}.db`), join(stateDir, 'store-sqlite/merlon.db'));
  // Both hold the same, but that format 1 knows no peers.
  const wanted = rowsOf(readFileSync(EXPORT, 'utf8'));
  if (format === 1) for (const table of ['bans', 'events']) wanted[table] = wanted[table].filter(({ peer }) => !peer);
  const exported = async () => rowsOf((await run(['db', 'export', '-'])).stdout);
  expect(await exported()).toEqual(wanted);

  const daemon = await startHarness({ plugins: [sqlite], settings: { stateDir } });
  expect(daemon.problems).toEqual([]);
  expect(daemon.bans.map(({ id }) => id)).toEqual(['a-1', 'a-2', 'a-4'].slice(0, format + 1));
  expect(daemon.ban('192.0.2.10', 1000)).toMatchObject({ outcome: 'refused' });
  const { history } = daemon;
  expect(await history.events({ network: Network.from('2001:db8::/32'), limit: 9 })).toMatchObject([{ browser: 'b1' }]);
  expect(await history.events({ userPrefix: 'Root', limit: 9 })).toHaveLength(format);
  expect(await history.totals({ measure: 'events', by: 'service' })).toEqual([
    { key: 'sshd', count: 12 },
    { key: 'nginx', count: 1 },
  ]);
  expect(await exported()).toEqual(wanted);
});
