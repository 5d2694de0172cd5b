import { existsSync } from 'node:fs';
import { HOUR, systemClock, type Archive } from '@merlon/core';
import { readAll, sql, writeAll } from '@merlon/sql';
import { localFile } from './local/local-file.js';
import { nameOf, type Options } from './options.js';
import { Server } from './server/server.js';
import { Shipper } from './shipper.js';

/** `path` is the local file. An export first sends what waits in it, so that the database has everything. */
export function archiveOf(path: string, options: Options): Archive {
  const name = nameOf(options);
  const hasLocal = existsSync(path);
  // The other end of a pipe may be slow.
  const manner = { idleTime: HOUR, patience: HOUR };
  const local = localFile(() => path);
  return {
    async *read() {
      const server = new Server(options.url, { ...manner, writes: hasLocal });
      try {
        if (hasLocal) await new Shipper(local, server, name, systemClock).drain();
        const { session, id } = await server.use(async (session) => {
          await session.begin('snapshot');
          const [host] = await session.all<{ id: number }>(sql`SELECT id FROM hosts WHERE name = ${name}`);
          if (!host) throw new Error(`it has nothing of the host ${name}`);
          return { session, id: host.id };
        });
        const { dialect } = session.driver;
        // Always on that session: another would not be in the snapshot.
        yield* readAll({ dialect, own: sql`host = ${id}`, all: (query) => server.use(() => session.all(query)) });
      } finally {
        server.close();
        await local.close();
      }
    },
    async write(rows, { replace }) {
      const server = new Server(options.url, { ...manner, writes: true });
      try {
        if (hasLocal && !replace && !(await local.run('isEmpty', 0)))
          throw new Error(`${path} already holds data of this host. Add --replace to delete all that the store holds`);
        await new Shipper(local, server, name, systemClock).change(async (tables) => {
          await writeAll(tables, rows, replace);
          await tables.setOwn('mark', null);
          // Before the commit: whether or not that comes, the next start then takes what the database has.
          if (hasLocal) await local.run('reset', 0);
        });
      } finally {
        server.close();
        await local.close();
      }
    },
  };
}
