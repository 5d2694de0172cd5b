import { readFileSync } from 'node:fs';
import { DAY } from '@merlon/core';
import { describe, expect, test } from 'vitest';
import { commandsFor, startHost } from './host.js';
import { EXPORT, rowsOf } from './fixtures.js';

export function describeTransfer(server) {
  describe('export and import', () => {
    test('every row goes in and comes out again, and the daemon starts with it', async () => {
      const options = { url: server.url(await server.createDatabase()), name: 'web1' };
      const { daemon, run, attempts } = await startHost(options);
      daemon.ban('192.0.2.99', DAY);
      await daemon.stop();
      const whole = readFileSync(EXPORT, 'utf8');
      expect((await run(['db', 'import', EXPORT])).stderr).toContain('Add --replace');
      const cut = await run(['db', 'import', '-', '--replace'], { input: whole.slice(0, -40) });
      expect(cut.stderr).toContain('Nothing was imported');
      expect((await run(['db', 'export', '-'])).stdout).toContain('4c0000263');

      expect((await run(['db', 'import', EXPORT, '--replace'])).stdout).toMatch(/^Imported \d+ rows/);
      const elsewhere = commandsFor({ 'store-sql': options });
      expect((await elsewhere(['db', 'import', EXPORT])).stderr).toContain('already holds bans');
      expect(rowsOf((await elsewhere(['db', 'export', '-'])).stdout)).toEqual(rowsOf(whole));

      await daemon.start();
      const lasting = rowsOf(whole).bans.filter(
        ({ ended, ends }) => ended === undefined && !(ends <= daemon.clock.now()),
      );
      expect(daemon.bans.map(({ id }) => id)).toEqual(lasting.map(({ id }) => id));
      const before = await attempts();
      daemon.report('203.0.113.1');
      expect([before > 0, await attempts(), daemon.problems]).toEqual([true, before + 1, []]);
    });
  });
}
