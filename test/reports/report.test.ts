import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY, HOUR, definePlugin, systemClock, z } from '@merlon/core';
import escalation from '@merlon/policy-escalation';
import sqlite from '@merlon/store-sqlite';
import { startHarness, tempFolder } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { merlon } from '../support/merlon.js';

const HOSTILE = [
  '<script>alert(1)</script>',
  "'); DROP TABLE totals; --",
  '\u001b[2J\u009b\u202e\0\n',
  '=1+1;@SUM(A1),"x',
];

const geo = definePlugin({
  name: 'geo',
  apiVersion: 1,
  options: z.strictObject({}),
  setup: ({ hooks }) =>
    hooks.policy.tap({ about: (network) => (network.address.startsWith('203.') ? { Country: 'NZ' } : undefined) }),
});

function commandsIn(folder) {
  writeFileSync(join(folder, 'merlon.config.json'), JSON.stringify({ stateDir: 'state' }));
  return (...args) => merlon(args, { cwd: folder });
}

/** A firewall that, at the stop, says that each entry blocked 1,000 packets and that no known one blocked 7. */
const firewall = definePlugin({
  name: 'firewall',
  apiVersion: 1,
  options: z.strictObject({}),
  setup({ hooks }) {
    const [held, counts] = [[], []];
    hooks.blocker.tap({
      summary: 'nothing',
      capabilities: { actions: ['drop'] },
      replace: async () => [],
      apply: async ({ add }) => (held.push(...add), []),
      verify: async () => undefined,
      takePackets: () => counts.splice(0, 1),
      clear: async () => void counts.push({ count: 7 }, ...held.map((entry) => ({ entry, count: 1000 }))),
    });
  },
});

async function start(options = {}, ...more) {
  const daemon = await startHarness({ plugins: [sqlite, geo, [escalation, options], ...more], clock: systemClock });
  return { daemon, run: commandsIn(daemon.folder) };
}

test('a report is the same with the daemon running and stopped, and needs no place in the config', async () => {
  const { daemon, run } = await start();
  for (let turn = 0; turn < 5; turn++) daemon.report('203.0.113.7', { service: 'nginx', site: 'shop.example' });
  daemon.report('198.51.100.1', { service: 'sshd', count: 2 });
  daemon.report('198.51.100.2', { kind: 'success' });
  for (const days of [3, 20, 200, 500]) daemon.report('198.51.100.3', { time: Date.now() - days * DAY - HOUR });
  await daemon.settled();
  const json = async (...args) => JSON.parse((await run('report', '--format', 'json', ...args)).stdout);
  const running = await json('--period', 'day');
  expect(running.totals).toEqual({ attacks: 7, bans: 1, packets: 0 });
  const [named, rest] = [
    { attacks: 5, bans: 1, packets: 0 },
    { attacks: 2, bans: 0, packets: 0 },
  ];
  expect(running.by).toEqual({
    rule: [
      { name: 'nginx:failure', ...named },
      { name: 'sshd:failure', ...rest },
    ],
    site: [
      { name: 'shop.example', ...named },
      { name: null, ...rest },
    ],
    country: [
      { name: 'NZ', ...named },
      { name: null, ...rest },
    ],
  });
  expect(running.timeline).toHaveLength(24);

  await daemon.stop();
  expect((await json('--period', 'day')).by).toEqual(running.by);
  const longer = await Promise.all(['week', 'month', 'year', 'all'].map((period) => json('--period', period)));
  expect(longer.map(({ totals }) => totals.attacks)).toEqual([8, 9, 10, 11]);
  expect((await json('--site', 'shop.example')).totals).toEqual(named);
  expect((await run('report')).stdout).toMatch(/^Attacks seen +8$.*^New Zealand +5 +1 +0$/ms);
  expect((await run('report', '--site', 'shop.exampel')).stderr).toMatch(
    /Nothing was ever.*Did you mean "shop.example"/,
  );
});

test('every format gives packets by rule, site and country, and those of no known ban', async () => {
  const { daemon, run } = await start({}, firewall);
  daemon.report('203.0.113.7', { service: 'nginx', site: 'shop.example', count: 5 });
  daemon.report('203.0.113.8', { service: 'sshd', count: 5 });
  await daemon.stop();
  const inEachFormat = (...args) =>
    Promise.all(
      ['text', 'html', 'csv', 'json'].map(async (format) => (await run('report', '--format', format, ...args)).stdout),
    );

  const [text, html, csv, json] = await inEachFormat();
  expect(text).toMatch(/^Packets blocked +2,007$.*^sshd:failure +5 +1 +1,000$.*^Other rules, or none +0 +0 +7$/ms);
  expect(text).toMatch(/^shop.example +5 +1 +1,000$.*^New Zealand +10 +2 +2,000$.* 7 could not be pinned/ms);
  expect(html).toMatch(/<td>shop.example<.*<td>5<td>1<td>1,000$[^]*<td>10<td>2<td>2,000$[^]* 7 could not be pinned/m);
  expect(csv.split('\n')).toEqual(
    expect.arrayContaining([
      'unpinned,"",0,0,7',
      'rule,"sshd:failure",5,1,1000',
      'site,"",5,1,1007',
      'country,"NZ",10,2,2000',
    ]),
  );
  expect(JSON.parse(json)).toMatchObject({ totals: { packets: 2007 }, unpinnedPackets: 7 });

  const ofSite = await inEachFormat('--site', 'shop.example');
  for (const output of ofSite) expect([/1,?000/.test(output), /2,?00[07]|sshd/.test(output)]).toEqual([true, false]);
  expect(JSON.parse(ofSite[3])).toMatchObject({
    totals: { packets: 1000 },
    unpinnedPackets: 0,
    by: { rule: [{ name: 'nginx:failure', packets: 1000 }], country: [{ name: 'NZ', packets: 1000 }] },
  });
});

test('hostile names stay text in every format', async () => {
  const { daemon, run } = await start();
  for (const name of HOSTILE) daemon.report('198.51.100.1', { site: name, user: name });
  await daemon.settled();
  const outputs = await Promise.all(['text', 'html', 'csv', 'json'].map((format) => run('report', '--format', format)));
  const [text, html, csv, json] = outputs.map(({ stdout }) => stdout);
  for (const output of [text, html, csv, json]) expect(output).not.toMatch(/(?!\n)[\p{Cc}\p{Cf}]/u);
  expect(text).toContain('\\x1b[2J');
  expect(html).toContain('&lt;script&gt;');
  expect(html).not.toMatch(/<script|src=|href=|url\(/);
  expect(csv).toContain(`site,"'=1+1;'@SUM(A1),""x",1,0,`);
  expect(
    JSON.parse(json)
      .by.site.map(({ name }) => name)
      .sort(),
  ).toEqual(HOSTILE.map((name) => name.replace('\0', '\ufffd')).sort());
  const ofOne = await run('report', '--format', 'html', '--site', HOSTILE[0]);
  expect([ofOne.stdout.includes('<dd>1</dd>'), ofOne.stdout.includes('<script')]).toEqual([true, false]);
});

test('brute-force records are listed with the daemon stopped', async () => {
  const { daemon, run } = await start({ preset: 'hawk' });
  for (let turn = 0; turn < 10; turn++) daemon.report('203.0.113.7', { service: 'sshd' });
  await daemon.stop();
  expect((await run('records')).stdout).toMatch(/^\S+Z +203\.0\.113\.7 +sshd +10 failures$/);
});

test('a wrong flag, and a history that is not there, are explained', async () => {
  const run = commandsIn(tempFolder());
  expect(await run('report', '--period', 'hour')).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('day, week'),
  });
  expect(await run('report')).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('has not run') });
});
