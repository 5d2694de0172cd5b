import { join } from 'node:path';
import { DAY } from '@merlon/core';
import { describeNeeding, describeStore, ManualClock, tempFolder } from '@merlon/testkit';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { SqlStore } from '../../packages/store-sql/dist/sql-store.js';
import { describeFleet } from './fleet-tests.js';
import { describeOutages } from './outage-tests.js';
import { DatabaseServer } from './servers.js';
import { describeTransfer } from './transfer-tests.js';

/** All the tests of store-sql, on one server of this kind. */
export function describeServer(kind, describeMore = () => {}) {
  describeNeeding(`store-sql on ${kind.name}`, { programs: kind.programs }, () => {
    const server = new DatabaseServer(kind);
    let shared;
    let hosts = 0;
    beforeAll(async () => {
      await server.install();
      shared = await server.createDatabase();
    });
    afterAll(() => server.remove());

    // Each test is another host of one database, so each also shows that it sees nothing of the others.
    describeStore(kind.name, {
      async open() {
        const path = join(tempFolder(), 'local.db');
        const options = { url: server.url(shared), name: `host${++hosts}`, keep: DAY, maxRows: 1e6, maxQueued: 1e6 };
        const status = { problem() {}, resolve() {} };
        const store = new SqlStore(() => path, options, { status, clock: new ManualClock(), dryRun: false });
        onTestFinished(() => store.close());
        await store.load();
        return store;
      },
      async purge(store, now) {
        await store.flush();
        while (await store.purge(now));
      },
    });
    describeOutages(server);
    describeFleet(server);
    describeTransfer(server);
    describeMore(server);
  });
}
