import {
  closeSync,
  copyFileSync,
  openSync,
  readdirSync,
  readFileSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { definePlugin, HOUR, z } from '@merlon/core';
import { ManualClock, startHarness, tempFolder } from '@merlon/testkit';
import { DatabaseSync } from '@photostructure/sqlite';
import { expect, test } from 'vitest';
import sqlite from '../src/index.js';
import { ban, commit, event, open, rowsIn } from './support.js';

const PAGE = 4096;
const NEWER = 'PRAGMA application_id = 1297239118; PRAGMA user_version = 99';

const filesBeside = (path) =>
  Object.fromEntries(readdirSync(dirname(path)).map((name) => [name, readFileSync(join(dirname(path), name), 'hex')]));
const setAside = (path) => readdirSync(dirname(path)).filter((name) => /corrupt-\w+(-\d)?$/.test(name));
const pagesOf = (path, name) =>
  rowsIn(path, `SELECT pageno FROM dbstat WHERE name = '${name}' AND pagetype = 'leaf'`).map(({ pageno }) => pageno);

function spoil(path, pages) {
  const file = openSync(path, 'r+');
  for (const page of pages) writeSync(file, Buffer.alloc(PAGE, 0xa5), 0, PAGE, (page - 1) * PAGE);
  closeSync(file);
}

/** A stopped daemon with 500 bans and some state. */
async function stoppedDaemon() {
  const seen = {};
  const setup = ({ state }) => {
    seen.state = state;
  };
  const keeper = definePlugin({ name: 'keeper', apiVersion: 1, options: z.strictObject({}), setup });
  const merlon = await startHarness({ plugins: [sqlite, keeper] });
  for (let index = 0; index < 500; index++) merlon.ban(`198.18.${index >> 8}.${index & 255}`, 9 * HOUR);
  merlon.report('203.0.113.1');
  seen.state.set('place', 7);
  await merlon.stop();
  return { merlon, seen, path: join(merlon.folder, 'state/store-sqlite/merlon.db') };
}

test.each([
  ['from a newer Merlon', `PRAGMA journal_mode = WAL; ${NEWER}`, 'it has format 99'],
  ['of another program', 'PRAGMA journal_mode = WAL; CREATE TABLE theirs (x)', 'another program'],
])('a database %s is refused untouched, also with its last commit still in the log', async (_, statements, message) => {
  const [path, crashed] = [join(tempFolder(), 'merlon.db'), join(tempFolder(), 'merlon.db')];
  const database = new DatabaseSync(path);
  database.exec(statements);
  for (const suffix of ['', '-wal']) copyFileSync(path + suffix, crashed + suffix);
  database.close();
  for (const each of [path, crashed]) {
    const before = filesBeside(each);
    const place = { stateDir: dirname(each) };
    await expect(open(1, each, { clock: new ManualClock() })).rejects.toThrow(message);
    await expect(sqlite.history(place, {})).rejects.toThrow(message);
    await expect((await sqlite.archive(place, {})).write([], { replace: true })).rejects.toThrow(message);
    expect(filesBeside(each)).toEqual(before);
  }
});

test.each([
  ['an index', (path) => spoil(path, pagesOf(path, 'bans_by_end')), 500],
  [
    'two pages of bans',
    (path) =>
      spoil(
        path,
        pagesOf(path, 'bans').filter((_, at) => at === 2 || at === 9),
      ),
    400,
  ],
  ['its end', (path) => truncateSync(path, (pagesOf(path, 'bans')[9] - 1) * PAGE), 250],
  ['everything', (path) => writeFileSync(path, 'text '.repeat(100)), 0],
])('a database that has lost %s is set aside at the start, once', async (_, damage, fewestBans) => {
  const { merlon, seen, path } = await stoppedDaemon();
  damage(path);
  const damaged = readFileSync(path);
  await merlon.start();
  await merlon.settled();
  const { bans } = merlon;
  expect(bans.length).toBeGreaterThanOrEqual(fewestBans);
  expect(seen.state.get('place')).toBe(fewestBans > 0 ? 7 : undefined);
  expect(merlon.problems).toEqual([expect.stringMatching(`was corrupt.*set aside as.* ${bans.length} bans`)]);
  expect(merlon.notices.filter(({ summary }) => summary.includes('was corrupt'))).toHaveLength(1);
  await merlon.restart();
  expect([merlon.bans, merlon.problems]).toEqual([bans, []]);
  expect(setAside(path).map((name) => readFileSync(join(dirname(path), name)).equals(damaged))).toEqual([true]);
});

test('a second corrupt database does not overwrite the first', async () => {
  const { merlon, path } = await stoppedDaemon();
  for (const text of ['first', 'second']) {
    writeFileSync(path, text);
    await merlon.start();
    await merlon.stop();
  }
  expect(setAside(path).map((name) => readFileSync(join(dirname(path), name), 'utf8'))).toEqual(['first', 'second']);
});

test.each([
  ['a small commit', (merlon) => merlon.report('203.0.113.2')],
  ['a large commit', (merlon) => Array.from({ length: 500 }, () => merlon.report('203.0.113.2'))],
  ['a query', (merlon) => expect(merlon.history.events({ limit: 1 })).rejects.toThrow('malformed')],
])('corruption that %s finds later costs no ban and no state', async (_, find) => {
  const { merlon, seen, path } = await stoppedDaemon();
  const pages = [...pagesOf(path, 'events'), ...pagesOf(path, 'bans'), ...pagesOf(path, 'state')];
  await merlon.start();
  spoil(path, pages);
  // A change by another connection empties the daemon's cache of pages.
  rowsIn(path, 'INSERT INTO horizons VALUES (1, 1)');
  await find(merlon);
  await merlon.settled();
  expect(merlon.problems).toEqual([expect.stringContaining('was corrupt')]);
  await merlon.restart();
  expect([merlon.bans.length, seen.state.get('place'), setAside(path).length]).toEqual([500, 7, 1]);
});

test('a disk that spoils every file is not filled with them', async () => {
  const path = join(tempFolder(), 'merlon.db');
  const clock = new ManualClock();
  writeFileSync(path, 'text');
  const store = await open(100, path, { clock, status: { problem() {}, resolve() {} } });
  await store.close();
  spoil(path, pagesOf(path, 'events'));
  const parts = { events: [event('203.0.113.1', 1)], bans: [ban('a', '203.0.113.1')] };
  await expect(commit(store, parts)).rejects.toThrow('malformed');
  await clock.jump(HOUR);
  await commit(store, parts);
  expect(setAside(path)).toHaveLength(2);
});
