import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describeNeeding } from '@merlon/testkit';
import { LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { daemonScene } from '../support/scene.js';
import { EXPORT, rowsOf } from './fixtures.js';
import { commandsFor } from './host.js';

const WHOLE = readFileSync(EXPORT, 'utf8');

test('an export is private, has all that was imported, and overwrites nothing unasked', async () => {
  const run = commandsFor({});
  expect(await run(['db', 'export', 'out'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('no history'),
  });
  expect(readdirSync(run.folder)).toEqual(['merlon.config.json']);
  expect((await run(['db', 'import', EXPORT])).stdout).toMatch(/^Imported \d+ rows \(bans: 4, state: 2, events: 3/);
  expect(await run(['db', 'import', EXPORT])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('--replace'),
  });
  expect((await run(['db', 'import', '-', '--replace'], { input: WHOLE })).exitCode).toBe(0);
  await run(['db', 'export', 'out']);
  const path = join(run.folder, 'out');
  expect([statSync(path).mode & 0o777, rowsOf(readFileSync(path, 'utf8'))]).toEqual([0o600, rowsOf(WHOLE)]);
  expect(await run(['db', 'export', 'out'])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('exists') });
});

test('a file that is wrong is refused by line, and leaves the store as it was', async () => {
  const run = commandsFor({});
  await run(['db', 'import', EXPORT]);
  const lines = WHOLE.split('\n');
  for (const [input, message] of [
    ['\u001f\u008b', 'not made by "merlon db export"'],
    [WHOLE.replace('"version":1', '"version":2'), 'version 2'],
    [lines.slice(0, -2).join('\n'), 'cut short'],
    [lines.toSpliced(3, 1).join('\n'), 'the export had'],
    [WHOLE + WHOLE, 'more after the last line'],
    [WHOLE.replace('"length":32', '"length":33'), 'line 2: bans.length: Too long for IPv4'],
    [WHOLE.replace('["state"', '["sqlite_schema"'), 'line 6: The table must be one of'],
  ]) {
    const result = await run(['db', 'import', '-', '--replace'], { input });
    expect(result).toMatchObject({ exitCode: 1, stderr: expect.stringContaining(message) });
  }
  expect(rowsOf((await run(['db', 'export', '-'])).stdout)).toEqual(rowsOf(WHOLE));
});

describeNeeding('beside a running daemon', { root: true, programs: LAB_PROGRAMS }, () => {
  test('an export works, and an import is refused', async () => {
    const { daemon } = await daemonScene();
    await daemon.start();
    await daemon.run('ban', '203.0.113.7');
    expect(rowsOf((await daemon.run('db', 'export', '-')).stdout).bans).toMatchObject([{ proposer: 'hand' }]);
    expect((await daemon.run('db', 'import', EXPORT, '--replace')).stderr).toContain('merlon stop --keep');
    expect(await daemon.banned()).toEqual(['203.0.113.7']);
  });
});
