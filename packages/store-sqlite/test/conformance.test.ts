import { join } from 'node:path';
import { DAY } from '@merlon/core';
import { describeStore, tempFolder } from '@merlon/testkit';
import { onTestFinished } from 'vitest';
import { SqliteStore } from '../src/sqlite-store.js';

describeStore('store-sqlite', {
  async open() {
    const path = join(tempFolder(), 'test.db');
    const store = new SqliteStore(() => path, { keep: DAY, maxRows: 1_000_000 });
    onTestFinished(() => store.close());
    return store;
  },
  async purge(store, now) {
    while (await (store as SqliteStore).purge(now, 500));
  },
});
