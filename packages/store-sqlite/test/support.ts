import { join } from 'node:path';
import { Network } from '@merlon/core';
import { tempFolder } from '@merlon/testkit';
import { DatabaseSync } from '@photostructure/sqlite';
import { onTestFinished } from 'vitest';
import { SqliteStore } from '../src/sqlite-store.js';

export async function open(maxRows = 100, path = join(tempFolder(), 'test.db'), keeper?) {
  const store = new SqliteStore(() => path, { keep: 1, maxRows }, keeper);
  onTestFinished(() => store.close());
  await store.load();
  return store;
}

export function rowsIn(path, query) {
  const database = new DatabaseSync(path);
  try {
    return database.prepare(query).all();
  } finally {
    database.close();
  }
}

export const event = (address, time, more = {}) => ({
  time,
  service: 'sshd',
  rule: 'r',
  kind: 'auth',
  count: 1,
  address: Network.from(address),
  ...more,
});
export const ban = (id, target, more = {}) => ({
  id,
  subject: { network: Network.from(target) },
  from: 1,
  until: 9,
  rule: 'r',
  reason: 'why',
  action: 'drop',
  by: 'p',
  ...more,
});
export const commit = (store, parts) =>
  store.commit({ events: [], bans: [], notes: [], packets: [], state: [], ...parts });
export const query = (target, more = {}) => ({ network: Network.from(target), limit: 100, ...more });
