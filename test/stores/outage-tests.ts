import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY, SECOND } from '@merlon/core';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startHost } from './host.js';
import { PASSWORD, Relay } from './servers.js';

const WAITING = expect.stringContaining('History cannot be sent');
const targetsOf = (bans) => bans.map(({ subject }) => subject.network.toString()).sort();

export function describeOutages(server) {
  async function relayed(options = {}, mode = 'open') {
    const relay = new Relay(server);
    onTestFinished(() => relay.close());
    relay.mode = mode;
    const database = await server.createDatabase();
    const url = server.url(database, await relay.listen());
    return { relay, database, host: await startHost({ url, name: 'web1', ...options }) };
  }

  /** What a new machine of that name would start with. */
  async function takenOver(database) {
    const { daemon, context } = await startHost({ url: server.url(database), name: 'web1' });
    return [targetsOf(daemon.bans), Object.fromEntries(context.state.entries())];
  }

  describe('in an outage', () => {
    test('the server stops, the daemon restarts, and nothing is lost', async () => {
      const database = await server.createDatabase();
      const host = await startHost({ url: server.url(database), name: 'web1' });
      const { daemon } = host;
      for (const target of ['203.0.113.1', '203.0.113.2']) daemon.ban(target, DAY);
      daemon.report('203.0.113.1');
      for (const key of ['place', 'gone']) host.context.state.set(key, 1);
      expect(await host.attempts()).toBe(1);

      await server.stop();
      daemon.report('203.0.113.2');
      await host.comesTo([WAITING]);
      for (let count = 0; count < 3000; count++) daemon.report('203.0.113.3');
      daemon.ban('203.0.113.3', DAY);
      daemon.unban('203.0.113.1');
      host.context.state.set('place', 2);
      host.context.state.delete('gone');
      await daemon.restart();
      const standing = [['203.0.113.2', '203.0.113.3'], { place: 2 }];
      expect([targetsOf(daemon.bans), Object.fromEntries(host.context.state.entries())]).toEqual(standing);
      await host.comesTo([WAITING]);
      expect(daemon.status('store-sql').figures).toEqual({ 'rows queued': 3003 });

      expect(await host.context.control.why({ target: '203.0.113.3' })).toMatchObject({
        banned: true,
        historyFault: expect.stringContaining('History cannot be read'),
      });

      await server.start();
      await host.comesTo([]);
      const counts = ['bans', 'unbans'].map((measure) => host.attempts({ measure }));
      expect([await host.attempts(), ...(await Promise.all(counts))]).toEqual([3002, 3, 1]);
      await daemon.stop();
      expect(await takenOver(database)).toEqual(standing);
    });

    test('a commit whose answer was lost counts once, across a restart too', async () => {
      const { relay, database, host } = await relayed();
      relay.mode = 'losing-commit';
      host.daemon.report('203.0.113.1', { count: 5 });
      await host.comesTo([WAITING]);
      expect(await server.sql('SELECT count(*) FROM events', database)).toBe('1');
      expect(host.daemon.status('store-sql').figures).toEqual({ 'rows queued': 1 });
      host.daemon.report('203.0.113.1');
      await host.daemon.restart();
      relay.mode = 'open';
      await host.daemon.clock.advance(SECOND);
      await expect.poll(() => host.comesTo([]).then(() => host.attempts())).toBe(6);
      expect(await server.sql('SELECT count(*) FROM events', database)).toBe('2');
    });

    test('a server that says nothing holds up no commit, stop or start', async () => {
      const { relay, host } = await relayed();
      relay.mode = 'silent';
      for (const target of ['203.0.113.1', '203.0.113.2']) {
        host.daemon.ban(target, DAY);
        await host.daemon.settled();
        await host.daemon.clock.advance(SECOND);
        await host.daemon.restart();
      }
      expect(host.daemon.bans).toHaveLength(2);
    });

    test('past the bound history is dropped and counted, and bans and state still end right', async () => {
      const { relay, database, host } = await relayed({ maxQueued: 10 });
      const { daemon } = host;
      daemon.ban('203.0.113.1', DAY);
      await host.attempts();
      relay.mode = 'refusing';
      for (let count = 0; count < 12; count++) {
        daemon.report('203.0.113.2');
        await daemon.settled();
      }
      daemon.unban('203.0.113.1');
      daemon.ban('203.0.113.2', DAY);
      host.context.state.set('place', 3);
      await host.comesTo([expect.stringContaining('is full'), WAITING]);
      expect(daemon.status('store-sql').figures).toEqual({ 'rows queued': 10, 'rows not sent': 4 });
      relay.mode = 'open';
      await host.comesTo([]);
      expect(await host.attempts()).toBe(10);
      await daemon.stop();
      expect(await takenOver(database)).toEqual([['203.0.113.2'], { place: 3 }]);
    });

    test('a machine that lost its local file and starts in an outage gets its bans at the next start', async () => {
      const { relay, host } = await relayed();
      const { daemon } = host;
      daemon.ban('203.0.113.1', DAY);
      await host.attempts();
      await daemon.stop();
      rmSync(join(daemon.folder, 'state'), { recursive: true });
      relay.mode = 'refusing';
      await daemon.start();
      daemon.ban('203.0.113.2', DAY);
      relay.mode = 'open';
      await host.comesTo([]);
      await daemon.restart();
      expect(targetsOf(daemon.bans)).toEqual(['203.0.113.1', '203.0.113.2']);
    });

    test('what a host deleted stays deleted, although its first start fell in an outage', async () => {
      const { relay, host } = await relayed({}, 'refusing');
      host.context.state.set('allowed', 1);
      relay.mode = 'open';
      await host.comesTo([]);
      await host.attempts();
      relay.mode = 'refusing';
      host.daemon.report('203.0.113.1');
      await host.comesTo([WAITING]);
      host.context.state.delete('allowed');
      await host.daemon.stop();
      relay.mode = 'open';
      await host.daemon.start();
      expect([...host.context.state.entries()]).toEqual([]);
    });

    test('a corrupt local file is made good from the database, and an emptied database from the file', async () => {
      const { database, host } = await relayed();
      const { daemon } = host;
      daemon.ban('203.0.113.1', DAY);
      host.context.state.set('place', 4);
      await host.attempts();
      await daemon.stop();
      writeFileSync(join(daemon.folder, 'state/store-sql/local.db'), 'text');
      await daemon.start();
      expect([daemon.bans.length, daemon.problems]).toEqual([1, [expect.stringContaining('was corrupt')]]);
      await daemon.stop();
      await server.sql('DROP TABLE merlon_formats, hosts, events, bans, notes, totals, horizons, state', database);
      await daemon.start();
      await host.attempts();
      expect(await takenOver(database)).toEqual([['203.0.113.1'], { place: 4 }]);
    });

    test.each([
      ['CREATE TABLE merlon_formats (format INT); INSERT INTO merlon_formats VALUES (99)', 'format 99'],
      ['CREATE TABLE events (x INT)', 'another program'],
    ])('a database that is not for this Merlon is left alone: %s', async (statements, message) => {
      const database = await server.createDatabase();
      await server.sql(statements, database);
      const host = await startHost({ url: server.url(database) });
      host.daemon.ban('203.0.113.1', DAY);
      await host.comesTo([expect.stringContaining(message)]);
      await expect(server.sql('SELECT * FROM hosts', database)).rejects.toThrow('exist');
    });

    test('a refused login is explained, and the password is never shown', async () => {
      const url = server.url(await server.createDatabase()).replace('w0rd', 'w0rds');
      const host = await startHost({ url });
      await host.comesTo([expect.stringMatching(/Access denied|authentication failed/)]);
      const outputs = await Promise.all([['report'], ['db', 'export', '-'], ['config']].map((args) => host.run(args)));
      expect(outputs.map(({ exitCode }) => exitCode)).toEqual([1, 1, 0]);
      const { logLines, notices } = host.daemon;
      const all = [logLines, notices, host.daemon.status('store-sql'), outputs.map((out) => out.stdout + out.stderr)];
      expect(JSON.stringify(all)).not.toContain(PASSWORD.slice(0, 4));
    });
  });
}
