import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describeNeeding } from '@merlon/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { follow, logFolder, stamped } from './following.js';

test.each<[string, (path: string) => unknown]>([
  ['a directory', (path) => fs.mkdirSync(path)],
  ['a FIFO', (path) => execFileSync('mkfifo', [path])],
  ['binary', (path) => fs.writeFileSync(path, gzipSync('a line\n'))],
  ['a loop', (path) => fs.symlinkSync(path, path)],
])('%s is a problem until it is mended, and stops no other log', async (cause, make) => {
  const logs = logFolder();
  make(logs.at('bad'));
  logs.append('good');
  const { harness, delivers } = await follow({ paths: [logs.at('bad'), logs.at('good')] });
  logs.append('good', 'one');
  await delivers('one');
  expect(harness.problems).toEqual([expect.stringMatching(new RegExp(`bad cannot be read: .*${cause}.*\\. .+\\.$`))]);
  fs.rmSync(logs.at('bad'), { recursive: true });
  logs.append('bad', stamped(0, 'two'));
  await delivers('one', stamped(0, 'two'));
  expect(harness.problems).toEqual([]);
});

describeNeeding('as another user', { root: true }, () => {
  test('a log that may not be read is a problem until it may', async () => {
    const logs = logFolder();
    fs.chmodSync(logs.at('.'), 0o755);
    const { harness, delivers, look } = await follow({ paths: [logs.at('a.log')], watch: false });
    fs.writeFileSync(logs.at('a.log'), 'one\n', { mode: 0o600 });
    onTestFinished(() => process.seteuid!(0));
    process.seteuid!(65534);
    await look();
    process.seteuid!(0);
    expect(harness.problems).toEqual([expect.stringMatching(/a.log cannot be read: permission denied. Run Merlon as/)]);
    await delivers('one');
    expect(harness.problems).toEqual([]);
  });
});

test('a line over 64 KB is skipped and counted', async () => {
  const logs = logFolder();
  logs.append('a.log');
  const { delivers, figures } = await follow({ paths: [logs.at('a.log')] });
  logs.append('a.log', 'one', 'x'.repeat(600_000), 'y'.repeat(65_536));
  await delivers('one', '', 'y'.repeat(65_536));
  expect(figures()['lines over 64 KB skipped']).toBe(1);
});

test('control characters from a client do not make a log binary', async () => {
  const logs = logFolder();
  logs.append('a.log', stamped(0, '\x01'.repeat(500)));
  expect((await follow({ paths: [logs.at('a.log')] })).lines()).toHaveLength(1);
});

test.each([
  [{ paths: [] }, /paths.*is empty/],
  [{ paths: [{ path: 'a', servise: 'sshd' }] }, /paths\[0\].*servise/],
  [{ paths: ['/{a/b,c}'] }, /one by one/],
  [{ paths: [{ path: 'a', only: [] }] }, /would drop every line/],
  [{ paths: [{ path: 'a', only: [''] }] }, /is empty or spans lines/],
  [{ paths: ['a'], syslog: false }, /syslog.*Take one of the two out/],
  [{ timeZone: 'Mars' }, /not a time zone/],
  [{ pollInterval: 0 }, /not a duration/],
])('%j is refused', async (options, message) => {
  await expect(follow(options)).rejects.toThrow(message);
});
