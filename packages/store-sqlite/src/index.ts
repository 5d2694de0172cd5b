import { join } from 'node:path';
import { definePlugin, schemas, z } from '@merlon/core';

const FILE = 'merlon.db';

export default definePlugin({
  name: 'store-sqlite',
  apiVersion: 1,
  options: z.strictObject({
    keep: schemas.duration.prefault('90d').describe('How long events and ended bans are kept.'),
    maxRows: z.int().min(1).default(1_000_000).describe('The most events, and the most ended bans, that are kept.'),
  }),
  async store(context, options) {
    const [{ SqliteStore }, { keepPurging }] = await Promise.all([import('./sqlite-store.js'), import('@merlon/sql')]);
    // A dry run has its own, so that what it would have banned is not enforced by the next real start.
    const store = new SqliteStore(() => join(context.stateDir, context.dryRun ? 'dry-run.db' : FILE), options, context);
    context.onClose(() => store.close());
    context.status.describe(() => `Keeping state in ${store.path ?? 'memory only'}`);
    // The first go is small, so that an idle daemon starts no thread for it.
    keepPurging(context, (now, isFirstGo) => store.purge(now, isFirstGo ? 100 : 2000));
    return store;
  },
  async history({ stateDir }, options) {
    const path = join(stateDir, FILE);
    (await import('./archive.js')).checkReadable(path);
    return new (await import('./sqlite-store.js')).SqliteStore(() => path, options);
  },
  archive: async ({ stateDir }) => (await import('./archive.js')).archiveAt(join(stateDir, FILE)),
});
