import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeNeeding } from '@merlon/testkit';
import { ADDRESSES, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { pack } from '../../scripts/pack/stage.js';
import { BUNDLED, PACKAGES, ROOT } from '../../scripts/pack/workspace.js';
import { INSTALL_TIME, installInto, npm, scratchFolder } from '../support/npm.js';
import { daemonScene } from '../support/scene.js';

const FEW = ['cli', 'source-file', 'detector-logs', 'blocker-ipset'];
/** What those depend on, which a registry would supply. */
const THEIRS = ['core', 'linux', 'policy-escalation', 'sql', 'store-sqlite'];

const scratch = scratchFolder();
const at = (...names) => join(scratch, ...names);
const binOf = (folder) => join(folder, 'node_modules/.bin/merlon');

vi.setConfig({ testTimeout: INSTALL_TIME, hookTimeout: INSTALL_TIME });
vi.stubEnv('NODE_PATH', '');

const needs = { root: true, programs: [...LAB_PROGRAMS, 'git', 'ipset', 'iptables', 'ip6tables'] };

describeNeeding('installed in an empty folder', needs, () => {
  let installs;

  // Side by side, since each waits on a single core for most of its time.
  beforeAll(async () => {
    const url = await commitCopy(at('repository'));
    const global = ['install', '--global', '--install-links', '--prefix', at('prefix'), url];
    installs = {
      few: installInto(at('few'), '--ignore-scripts', ...pack([...FEW, ...THEIRS], at('tarballs'))),
      root: packRoot().then((tarball) => installInto(at('root'), '--ignore-scripts', tarball)),
      git: installInto(at('git'), url),
      global: npm(scratch, ...global),
      node24: installInto(at('node24'), '--ignore-scripts', `node-linux-${process.arch}@24`),
    };
    void Promise.allSettled(Object.values(installs));
  });
  afterAll(() => Promise.allSettled(Object.values(installs ?? {})));

  test('four packages scan and ban, with no mailer, system calls or web server', async () => {
    const folder = await installs.few;
    expect(readdirSync(join(folder, 'node_modules/@merlon')).sort()).toEqual([...FEW, ...THEIRS].sort());
    const { packages } = JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8'));
    expect(Object.keys(packages).filter((path) => /nodemailer|koffi|fastify|hono|express/.test(path))).toEqual([]);
    await scanAndBan(binOf(folder));
  });

  test('the root tarball does, and can load every plugin', async () => {
    const folder = await installs.root;
    expect(existsSync(join(folder, 'node_modules/@merlon'))).toBe(false);
    const carried = readdirSync(join(folder, 'node_modules/merlon/bundle/node_modules/@merlon'));
    expect(carried.sort()).toEqual(BUNDLED.toSorted());
    const { stdout } = await execa(binOf(folder), ['config', '--schema'], { cwd: folder });
    expect(Object.keys(JSON.parse(stdout).properties.plugins.properties)).toEqual(
      expect.arrayContaining(PACKAGES.filter((name) => /^(?:source|detector|policy|blocker|notifier)-/.test(name))),
    );
    await execa(process.execPath, ['-e', "require('koffi').load('libc.so.6')"], { cwd: folder });
    await scanAndBan(binOf(folder));
  });

  test('so it does on Node 24', async () => {
    const node = join(await installs.node24, `node_modules/node-linux-${process.arch}/bin/node`);
    expect((await execa(node, ['--version'])).stdout).toMatch(/^v24\./);
    await scanAndBan(node, binOf(await installs.root));
  });

  test('a git URL does', async () => {
    await scanAndBan(binOf(await installs.git));
  });

  test('a git URL does, installed globally', async () => {
    await installs.global;
    await scanAndBan(at('prefix/bin/merlon'));
  });
});

/** A repository of the files as they are now, committed or not. Gives its URL. */
async function commitCopy(folder) {
  const listed = await execa('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  for (const file of listed.stdout.split('\0').filter((file) => file && existsSync(join(ROOT, file)))) {
    cpSync(join(ROOT, file), join(folder, file));
  }
  const git = (...args) =>
    execa('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd: folder });
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '--no-verify', '-m', 'Copy');
  return `git+file://${folder}`;
}

async function packRoot() {
  await execa('git', ['clone', at('repository'), at('clone')]);
  return at('clone', (await npm(at('clone'), 'pack')).stdout.split('\n').at(-1));
}

async function scanAndBan(...command) {
  const { attacker, bystander } = ADDRESSES[4];
  const { daemon, log, fail, reaches } = await daemonScene({ 'blocker-ipset': {} });
  daemon.command = command;
  await daemon.start();
  expect(await reaches(attacker)).toBe(true);
  fail(attacker, 5);
  fail(bystander, 1);
  await expect.poll(() => reaches(attacker), { timeout: 60_000 }).toBe(false);
  expect(await reaches(bystander)).toBe(true);
  expect(await daemon.json('scan', log)).toMatchObject({ lines: 6, events: 6, bans: [{ target: attacker }] });
  expect((await daemon.run('stop')).exitCode).toBe(0);
  expect(await reaches(attacker)).toBe(true);
}
