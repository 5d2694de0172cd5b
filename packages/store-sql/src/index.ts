import { join } from 'node:path';
import { definePlugin } from '@merlon/core';
import { nameOf, optionsSchema } from './options.js';

const LOCAL_FILE = 'local.db';

export default definePlugin({
  name: 'store-sql',
  apiVersion: 1,
  options: optionsSchema,
  async store(context, options) {
    const { dryRun, status } = context;
    const [{ SqlStore }, { joinFleet }, { keepPurging }] = await Promise.all([
      import('./sql-store.js'),
      import('./fleet.js'),
      import('@merlon/sql'),
    ]);
    // A dry run has its own, so that what it would have banned is not enforced by the next real start.
    const store = new SqlStore(() => join(context.stateDir, dryRun ? 'dry-run.db' : LOCAL_FILE), options, context);
    context.onClose(() => store.close());
    status.describe(() => `${dryRun ? 'Only reading' : 'Keeping'} history in ${store.server.label}, as ${store.name}`);
    status.gauge('rows queued', () => store.shipper.queued);
    joinFleet(context, store);
    if (!dryRun) keepPurging(context, (now) => store.purge(now));
    return store;
  },
  async history(_, options) {
    const [{ ServerHistory }, { Server }] = await Promise.all([
      import('./server/history.js'),
      import('./server/server.js'),
    ]);
    return new ServerHistory(new Server(options.url, { writes: false, idleTime: 50 }), nameOf(options));
  },
  archive: async ({ stateDir }, options) =>
    (await import('./archive.js')).archiveOf(join(stateDir, LOCAL_FILE), options),
});
