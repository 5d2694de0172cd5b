import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { definePlugin, SECOND, z } from '@merlon/core';
import storeSql from '@merlon/store-sql';
import { startHarness, tempFolder } from '@merlon/testkit';
import { expect } from 'vitest';
import { merlon } from '../support/merlon.js';

/** A daemon with store-sql, and the context of a plugin in it. */
export async function startHost(options, more = {}) {
  const host = {};
  const setup = (context) => {
    host.context = context;
  };
  const probe = definePlugin({ name: 'probe', apiVersion: 1, options: z.strictObject({}), setup });
  const daemon = await startHarness({ plugins: [[storeSql, options], probe], ...more });
  return Object.assign(host, {
    daemon,
    run: commandsFor({ 'store-sql': options }, daemon.folder),
    attempts: async (filter = {}) => (await daemon.history.totals({ measure: 'events', ...filter }))[0]?.count ?? 0,
    /** Lets time pass, so that all is tried again, until these are the problems. */
    async comesTo(problems) {
      await daemon.settled();
      await expect.poll(() => daemon.clock.advance(10 * SECOND).then(() => daemon.problems)).toEqual(problems);
    },
  });
}

export function commandsFor(plugins, folder = tempFolder()) {
  writeFileSync(join(folder, 'merlon.config.json'), JSON.stringify({ stateDir: 'state', plugins }));
  return Object.assign((args, options = {}) => merlon(args, { cwd: folder, ...options }), { folder });
}
