import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describeNeeding } from '@merlon/testkit';
import { LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { daemonScene } from '../support/scene.js';

const [EARLIER, LATER] = ['203.0.113.1', '203.0.113.2'];

/** A daemon whose state folder is a small disk in the lab's own mount namespace. */
async function onSmallDisk() {
  const scene = await daemonScene({ 'blocker-nftables': {} });
  const { lab, folder, daemon } = scene;
  const disk = join(folder, 'state');
  mkdirSync(disk);
  const shell = (script) => lab.server.run('sh', ['-c', script, 'sh', disk]);
  await shell('mount -t tmpfs -o size=4m,mode=700 tmpfs "$1" && mount -t tmpfs tmpfs /run');
  return {
    ...scene,
    shell,
    fill: () => shell('cat /dev/zero >"$1/filler"; true'),
    problems: async () =>
      JSON.parse((await daemon.run('status', '--json')).stdout).problems.map(({ message }) => message),
    blocked: async () => (await lab.server.run('nft', ['list', 'ruleset'])).match(/203\.0\.113\.\d+/g)?.sort(),
  };
}

describeNeeding('the disk of the state folder', { root: true, programs: [...LAB_PROGRAMS, 'nft'] }, () => {
  test.each([
    ['fills up', 'full'],
    ['is full at a start after a crash', 'full'],
    ['is read-only at a start after a crash', 'read-only'],
  ])('%s: protection goes on, status says so, and all is saved once it is mended', async (when, fault) => {
    const { daemon, fail, shell, fill, problems, blocked } = await onSmallDisk();
    await daemon.start();
    await daemon.run('ban', EARLIER);
    const isAtStart = when.includes('start');
    if (isAtStart) {
      await daemon.kill();
      await shell('nft flush ruleset; rm "$1"/store-sqlite/*-shm');
    }
    await (fault === 'full' ? fill() : shell('mount -o remount,ro "$1"'));
    if (isAtStart) await daemon.start();

    fail(LATER, 5);
    await expect.poll(blocked).toEqual([EARLIER, LATER]);
    await expect.poll(problems).toContainEqual(expect.stringMatching(`Nothing can be saved.*the disk is ${fault}`));
    expect((await daemon.run('why', EARLIER)).stdout).toContain('is banned');

    await shell('mount -o remount,rw "$1"; rm -f "$1/filler"');
    // A change by hand does not wait for the next try.
    await daemon.run('allow', '192.0.2.10');
    expect((await problems()).filter((message) => !message.startsWith('The state folder'))).toEqual([]);
    await daemon.kill();
    await daemon.start();
    expect(await daemon.banned()).toEqual([EARLIER, LATER]);
  });

  test.each([
    ['full', 'at a start after a clean stop', [EARLIER, LATER]],
    ['read-only', 'at a start after a clean stop', [EARLIER, LATER]],
    ['full', 'at the first start', [LATER]],
    ['read-only', 'at the first start', [LATER]],
  ])('is %s %s', async (fault, when, banned) => {
    const { daemon, fail, shell, fill, problems, blocked } = await onSmallDisk();
    if (when.includes('clean')) {
      await daemon.start();
      await daemon.run('ban', EARLIER);
      await daemon.kill('SIGTERM');
      await shell('rm -f "$1"/store-sqlite/*-shm "$1"/store-sqlite/*-wal');
    }
    await (fault === 'full' ? fill() : shell('mount -o remount,ro "$1"'));
    await daemon.start();
    expect(await problems()).toContainEqual(
      expect.stringMatching(`the disk is ${fault}.*the ${banned.length - 1} bans`),
    );
    fail(LATER, 5);
    await expect.poll(blocked).toEqual(banned);
  });
});
