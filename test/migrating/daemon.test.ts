import { appendFileSync, readdirSync, readlinkSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describeNeeding } from '@merlon/testkit';
import { ADDRESSES, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { JOURNAL_PROGRAMS, startJournald } from '../sources/journald.js';
import { LabDaemon } from '../support/merlon.js';
import { daemonScene, labForTest } from '../support/scene.js';
import { isolateSystem } from '../support/system.js';
import { guess, SHOP_FILTER, writeFiles } from './site.js';

const bansOf = async (daemon) => (await daemon.json('list')).map(({ target, rule }) => `${target} ${rule}`).sort();

describeNeeding('detector-fail2ban in the daemon', { root: true, programs: [...LAB_PROGRAMS, 'nft'] }, () => {
  test("follows its jails' logs with no source in the config, blocks on their ports, and re-reads them at a reload", async () => {
    const { folder, daemon, reaches } = await daemonScene();
    const { attacker, bystander } = ADDRESSES[4];
    const log = join(folder, 'logs/shop.log');
    const jails = (port: string) => `[DEFAULT]\nenabled = true\nfilter = shop\naction = nftables[port="%(port)s"]
[mail]\nlogpath = ${folder}/logs/*.log\nport = smtp\nmaxretry = 2
[web]\nlogpath = ${folder}/link.log tail\nport = ${port}\nmaxretry = 3`;
    writeFiles(folder, {
      'logs/shop.log': guess(attacker, 30).repeat(2),
      'f2b/filter.d/shop.conf': SHOP_FILTER,
      'f2b/jail.local': jails('http,https'),
    });
    symlinkSync(log, join(folder, 'link.log'));
    daemon.configure({ plugins: { 'detector-fail2ban': { path: 'f2b' }, 'blocker-nftables': {} } });
    await daemon.start();
    const { pid, problems } = await daemon.json('status');
    expect(problems).toEqual([]);
    const open = readdirSync(`/proc/${pid}/fd`).map((fd) => attempt(() => readlinkSync(`/proc/${pid}/fd/${fd}`)));
    expect(open.filter((path) => path === log)).toHaveLength(1);

    appendFileSync(log, guess(attacker).repeat(2));
    await expect.poll(async () => (await daemon.json('status')).figures.events).toBe(6);
    expect([await bansOf(daemon), await reaches(attacker)]).toEqual([[`${attacker} mail:failregex-1`], true]);

    writeFiles(folder, { 'f2b/jail.local': 'enabled = true' });
    expect((await daemon.run('reload')).stderr).toMatch(/jail\.local:1: .* stands before any section/);
    writeFiles(folder, { 'f2b/jail.local': jails('80') });
    expect((await daemon.run('reload')).exitCode).toBe(0);
    appendFileSync(log, guess(attacker));
    await expect.poll(() => reaches(attacker)).toBe(false);
    expect((await daemon.json('list')).map(({ ports }) => ports).sort()).toEqual([[25], [80]]);
    expect(await reaches(bystander)).toBe(true);
  });

  test("keeps a jail's count apart from that of detector-logs on the same file", async () => {
    const { folder, log, daemon, fail } = await daemonScene({ 'detector-fail2ban': { path: 'f2b' } });
    const pattern = String.raw`^ \S+ sshd\[\d+\]: Failed password for \w+ from <ADDR> port`;
    writeFiles(folder, {
      'f2b/jail.local': `[own]\nenabled = true\nlogpath = ${log}\nmaxretry = 7\nport = 22\nfailregex = ${pattern}`,
    });
    await daemon.start(['--dry-run']);
    for (const count of [4, 6, 7]) fail(`203.0.113.${count}`, count);
    await expect
      .poll(() => bansOf(daemon))
      .toEqual(['203.0.113.6 sshd:failed-password', '203.0.113.7 own:failregex-1', '203.0.113.7 sshd:failed-password']);
  });
});

describeNeeding('a jail with the backend systemd', { root: true, programs: JOURNAL_PROGRAMS }, () => {
  test("reads the entries of its journalmatch, and no ordinary user's", async () => {
    const { lab, folder } = await labForTest();
    await isolateSystem(lab.server, folder);
    const { log } = await startJournald(lab.server);
    writeFiles(folder, {
      'f2b/filter.d/shop.conf': SHOP_FILTER,
      'f2b/jail.local': `[DEFAULT]\nenabled = true\nfilter = shop\nbackend = systemd\nmaxretry = 1
[any]\nport = 1\n[unit]\nport = 2\njournalmatch = _SYSTEMD_UNIT=shop.service SYSLOG_FACILITY=4 + _COMM=till`,
    });
    const daemon = new LabDaemon(lab.server, folder, { plugins: { 'detector-fail2ban': { path: 'f2b' } } });
    const message = (last: number) => `wrong password for ann from 203.0.113.${last}`;
    await log('shop', message(1));
    await daemon.start(['--dry-run']);
    await log('shop', message(2), { uid: 4001, comm: 'till' });
    await log('other', message(3));
    await log('shop', message(4), { uid: 4001, cgroup: '/system.slice/shop.service' });
    await log('shop', message(5), { comm: 'till' });
    const expected = ['1 any', '4 any', '4 unit', '5 any', '5 unit'].map((ban) => `203.0.113.${ban}:failregex-1`);
    await expect.poll(() => bansOf(daemon)).toEqual(expected);
  });
});

function attempt(work) {
  try {
    return work();
  } catch {
    return undefined;
  }
}
