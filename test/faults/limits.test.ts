import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { tempFolder } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { merlon } from '../support/merlon.js';

const env = { NODE_OPTIONS: '--max-old-space-size=48' };
const FAILURE = 'Mar  4 10:00:01 web sshd[1]: Failed password for root from 203.0.113.7 port 1 ssh2\n';

test('a line of 200 MB is skipped within a small heap, and the lines around it count', async () => {
  const log = join(tempFolder(), 'auth.log.gz');
  const megabyte = gzipSync(Buffer.alloc(2 ** 20, 'x'));
  writeFileSync(log, Buffer.concat([gzipSync(FAILURE), ...Array(200).fill(megabyte), gzipSync(`\n${FAILURE}`)]));
  const { stdout, stderr } = await merlon(['scan', '--json', log], { env });
  expect([JSON.parse(stdout).attempts, stderr]).toEqual([2, expect.stringContaining('skipped 1 line over 64 KB')]);
});

test.each([
  ['a list', (path) => ['scan', '--config', join(path, '../config.json'), '-'], /64 MB/],
  ['a file of addresses', (path) => ['ban', '--file', path], /64 MB/],
  ['a config', (path) => ['check', '--config', path], /16 MB/],
])('%s of 5 GB is refused within a small heap', async (_, argsFor, limit) => {
  const folder = tempFolder();
  const path = join(folder, 'huge.yaml');
  writeFileSync(path, '203.0.113.7\n');
  truncateSync(path, 5e9);
  writeFileSync(join(folder, 'config.json'), JSON.stringify({ plugins: { 'policy-lists': { allow: [path] } } }));
  expect((await merlon(argsFor(path), { env, input: FAILURE })).stderr).toMatch(limit);
});
