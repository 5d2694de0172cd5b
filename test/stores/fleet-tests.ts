import { DAY, HOUR, SECOND } from '@merlon/core';
import { ManualClock } from '@merlon/testkit';
import { describe, expect, test } from 'vitest';
import { startHost } from './host.js';

export function describeFleet(server) {
  describe('with many hosts', () => {
    test('they start at once on an empty database, and each can be read alone or with all', async () => {
      const database = await server.createDatabase();
      const names = ['web1', 'web2', 'Web2', 'web4'];
      const hosts = await Promise.all(
        names.map((name) =>
          startHost({ url: server.url(database), name }, { clock: new ManualClock(Date.now() - HOUR) }),
        ),
      );
      for (const [index, { daemon }] of hosts.entries()) {
        for (let count = 0; count < 300; count++) daemon.report('203.0.113.1', { count: index + 1, site: 'a.example' });
        daemon.ban(`203.0.113.${index}`, DAY);
      }
      expect(await Promise.all(hosts.map(({ attempts }) => attempts()))).toEqual([300, 600, 900, 1200]);
      expect(hosts.flatMap(({ daemon }) => daemon.problems)).toEqual([]);
      const [{ daemon, run, context }] = hosts;
      expect(await daemon.history.bans({ host: '*', limit: 9 })).toHaveLength(4);
      expect(await daemon.history.totals({ host: '*', measure: 'events', by: 'site', addresses: true })).toEqual([
        { key: 'a.example', count: 3000, addresses: 1 },
      ]);

      const report = async (...args) => JSON.parse((await run(['report', '--format', 'json', ...args])).stdout);
      expect(await Promise.all([report(), report('--host', 'Web2'), report('--host', 'all')])).toMatchObject([
        { totals: { attacks: 300, bans: 1 } },
        { host: 'Web2', totals: { attacks: 900, bans: 1 } },
        { host: 'all hosts', totals: { attacks: 3000, bans: 4 }, by: { site: [{ attacks: 3000 }, { name: null }] } },
      ]);
      expect(await run(['report', '--host', 'web44'])).toMatchObject({
        exitCode: 2,
        stderr: expect.stringContaining('has no host "web44". Did you mean "web4"?'),
      });

      for (const host of hosts) await host.daemon.clock.advance(5 * SECOND);
      await server.sql(`INSERT INTO hosts (name, report) VALUES ('broken', '{"version":1,"report":{}}')`, database);
      const failuresOf = ({ name, failures, activeBans }) => [name, [failures.reduce((a, b) => a + b), activeBans]];
      await expect
        .poll(async () => Object.fromEntries((await context.fleet.members()).members.map(failuresOf)))
        .toEqual({ web1: [300, 1], web2: [600, 1], Web2: [900, 1], web4: [1200, 1] });
    });

    test('each purges only its own rows', async () => {
      const url = server.url(await server.createDatabase());
      const hosts = [await startHost({ url, name: 'a', maxRows: 2 }), await startHost({ url, name: 'b' })];
      for (const user of ['1', '2', '3', '4']) {
        for (const { daemon, attempts } of hosts) await attempts(daemon.report('203.0.113.1', { user }));
      }
      const { clock, history } = hosts[0].daemon;
      await clock.advance(60 * SECOND);
      const users = async (host) => (await history.events({ host, limit: 9 })).map(({ user }) => user).join('');
      await expect.poll(async () => [await users('a'), await users('b')]).toEqual(['43', '4321']);
    });

    test('two hosts of one name are told so', async () => {
      const options = { url: server.url(await server.createDatabase()), name: 'twin' };
      const twins = [await startHost(options), await startHost(options)];
      for (const { daemon, attempts } of [...twins, ...twins]) await attempts(daemon.report('203.0.113.1'));
      expect(twins[0].daemon.problems).toEqual([expect.stringContaining('another host has that name')]);
    });

    test('a dry run writes nothing to the database', async () => {
      const database = await server.createDatabase();
      await startHost({ url: server.url(database), name: 'real' });
      const { daemon } = await startHost({ url: server.url(database), name: 'dry' }, { dryRun: true });
      daemon.ban('203.0.113.1', DAY);
      await daemon.clock.advance(120 * SECOND);
      await daemon.restart();
      expect([daemon.bans.length, daemon.problems]).toEqual([1, []]);
      expect(await server.sql('SELECT name FROM hosts', database)).toBe('real');
    });
  });
}
