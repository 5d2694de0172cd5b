import { chmodSync, chownSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describeNeeding, tempFolder } from '@merlon/testkit';
import { LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { merlon } from './support/merlon.js';
import { daemonScene } from './support/scene.js';

const failure = (pid) =>
  `2024-03-04T10:00:00Z web sshd[${pid}]: Failed password for root from 203.0.113.7 port 4000 ssh2\n`;
const PLUGIN =
  "import { definePlugin, z } from '@merlon/core'; export default definePlugin({ name: 'acme', apiVersion: 1, options: z.strictObject({ password: z.string(), url: z.string(), size: z.int() }).partial() });";

function site(files) {
  const cwd = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }
  return { cwd, run: (args, env) => merlon(args, { cwd, env }) };
}

const LAYERED = {
  'node_modules/@acme/base/package.json': JSON.stringify({ name: '@acme/base', version: '2.0.0', main: 'base.yaml' }),
  'node_modules/@acme/base/base.yaml':
    'allow: [192.0.2.1]\nplugins: { ./acme.mjs: { size: 1, password: hunter2 }, blocker-ipset: {}, policy-escalation: { preset: hawk } }',
  'node_modules/@acme/base/acme.mjs': PLUGIN,
  'region.yaml': 'plugins: { blocker-ipset: false }',
  'merlon.config.yaml':
    "extends: ['@acme/base', ./region.yaml]\nstateDir: state\nallow: [192.0.2.2]\nplugins:\n  ./acme.mjs: { size: '${SIZE}', url: 'https://u:${WORD}@example.com/T0K3N' }",
  'conf.d/20-late.yaml': 'plugins: { policy-escalation: { preset: parole } }',
  'conf.d/10-early.json':
    '{ "plugins": { "policy-escalation": { "preset": "cumulative", "ipv6Prefix": "${CLIENT_PREFIX:-56}" } } }',
  'conf.d/30-off.yaml.disabled': 'nonsense: true',
};

test('bases, drop-ins and the environment are merged, and config shows each origin and no secret', async () => {
  const { run } = site(LAYERED);
  const env = { SIZE: '7', WORD: 'opensesame' };
  const { config, origins } = JSON.parse((await run(['config', '--json'], env)).stdout);
  expect(config).toMatchObject({
    allow: ['192.0.2.1', '192.0.2.2'],
    plugins: {
      './acme.mjs': { size: '7', password: '***', url: 'https://***@example.com/***' },
      'blocker-ipset': false,
      'policy-escalation': { preset: 'parole', ipv6Prefix: '56' },
    },
  });
  expect(origins).toMatchObject({
    'allow.0': 'node_modules/@acme/base/base.yaml',
    'plugins../acme.mjs.size': 'merlon.config.yaml, $SIZE',
    'plugins.blocker-ipset': 'region.yaml',
    'plugins.policy-escalation.preset': 'conf.d/20-late.yaml',
    'plugins.store-sqlite': 'default',
  });
  const { stdout } = await run(['config'], env);
  expect(stdout).toMatch(/^ {4}preset: "parole" +# conf.d\/20-late.yaml$/m);
  expect(stdout).not.toMatch(/hunter2|opensesame|T0K3N/);
});

test.each([
  [{}, { WORD: 'x' }, 'merlon.config.yaml: plugins../acme.mjs.size: the environment variable SIZE is not set'],
  [{}, { WORD: 'x', SIZE: 'hunter2' }, 'size: the value of ${SIZE} is not a number'],
  [
    { 'conf.d/40.yaml': 'plugins: { policy-escalation: { prest: hawk } }' },
    { WORD: 'x', SIZE: '1' },
    'conf.d/40.yaml: plugins.policy-escalation: unknown key "prest"',
  ],
  [{ 'region.yaml': 'extends: ./merlon.config.yaml' }, {}, 'it ends up extending itself'],
  [{ 'region.yaml': 'extends: acme-base' }, {}, 'npm install acme-base'],
])('a mistake names the file that made it (%#)', async (more, env, message) => {
  expect(await site({ ...LAYERED, ...more }).run(['check'], env)).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining(message),
  });
});

test("status does not need the daemon's environment", async () => {
  expect((await site(LAYERED).run(['status'])).stderr).toContain('Merlon is not running');
});

test('two instances of one plugin work under their own names', async () => {
  const config =
    'stateDir: state\nplugins: { quick: { use: policy-escalation, rules: { auth: { count: 1 } } }, slow: { use: policy-escalation, rules: { auth: { count: 2 } } } }';
  const { run } = site({ 'merlon.config.yaml': config, log: failure(1) + failure(2) });
  expect(JSON.parse((await run(['scan', '--json', 'log'])).stdout).bans.map(({ by }) => by)).toEqual(['quick', 'slow']);
  expect((await run(['plugins'])).stdout).toMatch(
    /^slow +@merlon\/policy-escalation +\d+\.\d+\.\d+ +policy +records\nstore-sqlite .* store$/m,
  );
});

test('a config in JavaScript takes plugin objects and closures, with no node_modules of its own', async () => {
  const config = `
    import { defineConfig, definePlugin, use, z } from '@merlon/core';
    import logs from '@merlon/detector-logs';
    const mine = definePlugin({
      name: 'mine', apiVersion: 1, options: z.strictObject({ when: z.custom() }),
      setup: ({ hooks }, { when }) => hooks.policy.tap({
        decide: (events, propose) => events.filter(when).forEach(({ address, time }) =>
          propose({ subject: { network: address }, from: time, until: time + 1000, rule: 'sshd:root', reason: 'root' })),
      }),
    });
    export default defineConfig({ plugins: [logs, use(mine, { when: ({ user }) => user === 'root' })] });`;
  const { run } = site({ 'merlon.config.mjs': config, log: failure(1) });
  expect(JSON.parse((await run(['scan', '--json', 'log'])).stdout).bans).toMatchObject([{ by: 'mine' }]);
  expect((await run(['config'])).stdout).toContain('when: "[function]"');
});

test("the JSON Schema has each plugin's options, a third party's too", async () => {
  const { properties } = JSON.parse((await site(LAYERED).run(['config', '--schema'])).stdout);
  const optionsOf = (name) => properties.plugins.properties[name].anyOf[0];
  expect(optionsOf('policy-escalation').properties.preset.enum).toContain('parole');
  expect(optionsOf('./acme.mjs')).toMatchObject({
    additionalProperties: false,
    properties: { size: { type: 'integer' } },
  });
});

describeNeeding('as root', { root: true }, () => {
  const files = {
    'merlon.config.yaml': 'plugins: { acme: {} }',
    'conf.d/a.yaml': '',
    'node_modules/acme/package.json': '{ "name": "acme", "main": "index.mjs" }',
    'node_modules/acme/index.mjs': PLUGIN,
    'node_modules/acme/lib.mjs': '',
  };

  test.each([
    ['merlon.config.yaml', (path) => chmodSync(path, 0o666), 'can be written by anyone. Run: chmod go-w'],
    [
      'conf.d',
      (path) => (chownSync(path, 0, 4321), chmodSync(path, 0o775)),
      'can be written by group 4321. Run: chmod g-w',
    ],
    ['node_modules', (path) => chownSync(path, 4321, 0), 'belongs to user 4321. Run: chown root'],
    ['node_modules/acme/lib.mjs', (path) => chmodSync(path, 0o666), 'can be written by anyone. Run: chmod go-w'],
  ])('%s is refused if another user can write to it', async (name, spoil, message) => {
    const { cwd, run } = site(files);
    spoil(join(cwd, name));
    expect(await run(['check'])).toMatchObject({
      exitCode: 2,
      stderr: expect.stringContaining(`${message} ${join(cwd, name)}`),
    });
  });

  test('files of the user who ran sudo are fine', async () => {
    const { cwd, run } = site(files);
    for (const name of ['.', ...Object.keys(files)]) chownSync(join(cwd, name), 4321, 4321);
    expect((await run(['check'], { SUDO_UID: '4321', SUDO_GID: '4321' })).exitCode).toBe(0);
  });

  test("another user's cosmiconfig script in the working folder is not run", async () => {
    const { cwd, run } = site({ ...files, '.config/config.cjs': 'console.log("ran")' });
    chownSync(join(cwd, '.config/config.cjs'), 4321, 0);
    expect(await run(['check'])).toMatchObject({ exitCode: 2, stdout: '' });
  });
});

describeNeeding('the log file', { root: true, programs: [...LAB_PROGRAMS, 'ss'] }, () => {
  test('gets JSON at the chosen level, and is opened anew on a reload', async () => {
    const { daemon, folder, fail } = await daemonScene(
      {},
      { log: { file: 'merlon.log', format: 'text', level: 'debug' } },
    );
    const path = join(folder, 'merlon.log');
    await daemon.start();
    renameSync(path, `${path}.1`);
    await daemon.run('reload');
    fail('203.0.113.7');
    await expect
      .poll(() => readFileSync(path, 'utf8'))
      .toMatch(/"level":"debug".*"msg":"sshd:failed-password from 203.0.113.7, user root/);
    expect(daemon.log).toMatch(/^\S+ \S+ {2}Ready\.$/m);
    expect((await daemon.json('plugins')).map(({ hooks }) => hooks.join())).toEqual([
      'store',
      'source',
      'detector',
      'policy',
    ]);
  });
});
