import { appendFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeNeeding, tempFolder } from '@merlon/testkit';
import { LAB_PROGRAMS } from '@merlon/testkit/lab';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { readSite } from '../../packages/fail2ban-config/dist/index.js';
import { LabDaemon, merlon, waitFor } from '../support/merlon.js';
import { labForTest } from '../support/scene.js';
import { writeFiles } from './site.js';

let pid = 100;
const failure = (address: string, secondsAgo = 0) =>
  `${new Date(Date.now() - secondsAgo * 1000).toISOString()} web sshd[${++pid}]: Failed password for root from ${address} port 4000 ssh2\n`;

/** Debian's own configuration under this jail.local, for both daemons, on a host of the lab. */
async function sideBySide(jails: string, backlog = '') {
  const { lab, folder } = await labForTest();
  const [path, log, ownLog, database] = ['fail2ban', 'auth.log', 'fail2ban.log', 'db'].map((name) =>
    join(folder, name),
  );
  cpSync('/etc/fail2ban', path, { recursive: true });
  writeFileSync(log, backlog);
  writeFileSync(ownLog, '');
  writeFiles(path, {
    'fail2ban.local': `[Definition]\nlogtarget = ${ownLog}\ndbfile = ${database}\nsocket = ${folder}/sock\npidfile = ${folder}/pid`,
    'action.d/nothing.conf': '[Definition]\nactionban = true\nactionunban = true\n',
    // The lab has no name server for fail2ban to ask.
    'jail.local': `[DEFAULT]\naction = nothing\nignoreself = false\nusedns = no\nignoreip = 203.0.113.4\nlog = ${log}\nownlog = ${ownLog}\n[sshd]\nenabled = false\n${jails}`,
  });
  const daemon = new LabDaemon(lab.server, folder, { plugins: { 'detector-fail2ban': { path } } });
  lab.server.spawn('fail2ban-server', ['-c', path, '-f', 'start']);
  await daemon.start(['--dry-run']);
  const theirLog = () => readFileSync(ownLog, 'utf8');
  const started = () => theirLog().match(/Jail '.*' started/g)?.length;
  await waitFor('fail2ban', () => started() === jails.match(/enabled = true/g)!.length);
  const query =
    'import sqlite3, sys\nfor row in sqlite3.connect(sys.argv[1]).execute("select ip, jail, bantime from bans"): print(*row)';
  return {
    ...{ path, daemon, folder },
    write: (text: string) => appendFileSync(log, text),
    theirLog,
    hasUnbanned: (times: number) => theirLog().match(/\] Unban /g)?.length === times,
    /** Each ban so far, as `address jail seconds`. */
    theirs: async () => (await execa('/usr/bin/python3', ['-c', query, database])).stdout.split('\n').sort(),
    async ours(...addresses: string[]) {
      const reports = await Promise.all(addresses.map((address) => daemon.json('why', address)));
      const bans = new Map(reports.flatMap(({ bans, pastBans }) => [...bans, ...pastBans]).map((ban) => [ban.id, ban]));
      return [...bans.values()]
        .map(
          ({ target, rule, from, until }) =>
            `${target} ${rule.split(':')[0]} ${(Date.parse(until) - Date.parse(from)) / 1000}`,
        )
        .sort();
    },
  };
}

const jail = (name: string, settings: string) =>
  `[${name}]\nenabled = true\nfilter = sshd\nlogpath = %(log)s\n${settings.replaceAll(', ', '\n')}\n`;

describeNeeding('Merlon beside fail2ban', { root: true, programs: [...LAB_PROGRAMS, 'fail2ban-server'] }, () => {
  test('makes the same bans from three escalating jails, and takes them over', async () => {
    const [slow, steady, sparse, spared, two, three, five, six] = [1, 2, 3, 4, 5, 6, 7, 8].map((n) => `203.0.113.${n}`);
    const spread = (address: string, count: number, gap: number) =>
      Array.from({ length: count }, (_, index) => failure(address, (count - index) * gap));
    const backlog = [...spread(slow, 6, 900), ...spread(steady, 5, 90), ...spread(sparse, 8, 1700)].sort().join('');
    const scene = await sideBySide(
      [
        jail('first', 'maxretry = 3, findtime = 60, bantime = 5m, port = 22'),
        jail('second', 'maxretry = 5, findtime = 10m, bantime = 1h, port = 23'),
        jail('third', 'maxretry = 6, findtime = 2h, bantime = 14h, port = 24'),
      ].join(''),
      backlog,
    );
    const bursts = { [spared]: 9, [two]: 2, [three]: 3, [five]: 5, '2001:db8::7': 3, [six]: 6 };
    scene.write(
      Object.entries(bursts)
        .map(([address, count]) => failure(address).repeat(count))
        .join(''),
    );
    const expected = [
      ...[three, five, six, '2001:db8::7'].map((address) => `${address} first 300`),
      ...[steady, five, six].map((address) => `${address} second 3600`),
      ...[slow, six].map((address) => `${address} third 50400`),
    ].sort();
    await expect.poll(scene.theirs).toEqual(expected);
    expect(await scene.ours(slow, steady, sparse, ...Object.keys(bursts))).toEqual(expected);

    const { stdout } = await merlon(['import', 'fail2ban', scene.path, '--bans']);
    const carried = [...stdout.matchAll(/target: '?([\w.:]+)'?, jail: (\w+)/g)].map(
      ([, target, jail]) => `${target} ${jail}`,
    );
    expect(carried.sort()).toEqual(expected.map((ban) => ban.replace(/ \d+$/, '')));
  });

  // On a busy machine fail2ban itself can miss the second ban, which leaves nothing to compare. Only that is retried.
  const retry = { count: 1, condition: /fail2ban's own bans/ };
  test('lengthens a second ban, bans a known offender sooner, and runs recidive alike', { retry }, async () => {
    const address = '203.0.113.9';
    const scene = await sideBySide(
      `${jail('ssh', 'maxretry = 4, bantime = 2, bantime.increment = true, bantime.factor = 150')}
[recidive]\nenabled = true\nlogpath = %(ownlog)s\nmaxretry = 2\nport = 1\n`,
    );
    scene.write(failure(address).repeat(4));
    await waitFor(
      'the first ban to end',
      async () => scene.hasUnbanned(1) && (await scene.daemon.banned()).length === 0,
    );
    scene.write(failure(address).repeat(2));
    const expected = ['recidive 604800', 'ssh 2', 'ssh 600'].map((ban) => `${address} ${ban}`);
    await expect
      .poll(scene.theirs)
      .toEqual(expected)
      .catch((cause) => {
        throw new Error(`fail2ban's own bans are wrong. Its log:\n${scene.theirLog()}`, { cause });
      });
    expect(await scene.ours(address)).toEqual(expected);
  });
});

describeNeeding("Debian's jail.conf", { programs: ['fail2ban-client', '/usr/bin/python3'] }, () => {
  test('is read as fail2ban reads it, with every jail enabled', async () => {
    const path = tempFolder();
    cpSync('/etc/fail2ban', path, { recursive: true });
    const names = [...readFileSync(`${path}/jail.conf`, 'utf8').matchAll(/^\[([a-z\d].*)\]/gm)].map(([, name]) => name);
    const local = names.map((name) => `[${name}]\nenabled = true\nbackend = polling\nlogpath = ${path}/jail.conf\n`);
    writeFileSync(`${path}/jail.local`, local.join(''));
    const { stdout: dump } = await execa('fail2ban-client', ['-c', path, '-d']);
    const toJson = 'import ast, json, sys\nprint(json.dumps([ast.literal_eval(line) for line in sys.stdin]))';
    const commands = JSON.parse((await execa('/usr/bin/python3', ['-c', toJson], { input: dump })).stdout);
    const { jails } = readSite(path);
    expect(jails.map(({ name }) => name)).toEqual(names);
    for (const { name, filter, maxretry } of jails) {
      const theirs = (verb: string) =>
        commands.filter((words) => words[1] === name && words[2] === verb).flatMap((words) => words[3]);
      expect(
        [filter.failregex, filter.ignoreregex, filter.prefregex, filter.datepattern.join('\n'), maxretry],
        name,
      ).toEqual([
        ...[theirs('addfailregex'), theirs('addignoreregex'), theirs('prefregex').at(-1)],
        ...[theirs('datepattern').at(-1) ?? '', theirs('maxretry').at(-1)],
      ]);
    }
  });
});
