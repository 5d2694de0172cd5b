import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import importer from '@merlon/import';
import { startHarness, tempFolder } from '@merlon/testkit';
import { load } from 'js-yaml';
import { expect, test } from 'vitest';
import { merlon } from '../support/merlon.js';
import { SHOP_FILTER, writeFiles } from './site.js';

const { DatabaseSync } = createRequire(new URL('../../packages/import/', import.meta.url))('@photostructure/sqlite');

/** Imports, and has `merlon check` accept what was printed. */
async function imported(...args: string[]) {
  const { stdout: text, stderr, exitCode } = await merlon(['import', ...args]);
  expect([exitCode, stderr]).toEqual([
    0,
    text.includes('# No counterpart:') ? expect.stringMatching(/^Not everything/) : '',
  ]);
  const path = join(tempFolder(), 'merlon.config.yaml');
  writeFileSync(path, text);
  expect(await merlon(['check', '--config', path])).toMatchObject({ exitCode: 0 });
  return { ...load(text), text, path, leftOut: text.split('# No counterpart:')[1] ?? '' };
}

const fileOf = (text: string) => join(writeFiles(tempFolder(), { 'old.conf': text }), 'old.conf');

function site(jails: string, more = {}) {
  const folder = tempFolder();
  return writeFiles(folder, {
    ...Object.fromEntries(['shop', 'sshd', 'dovecot'].map((name) => [`filter.d/${name}.conf`, SHOP_FILTER])),
    'fail2ban.conf': `[Definition]\ndbfile = ${folder}/db/bans.sqlite3`,
    'db/.keep': '',
    'jail.local': `[DEFAULT]\nenabled = true\nfilter = %(__name__)s\nlogpath = ${folder}/jail.local\nport = ssh
action = nftables[port="%(port)s"]\n${jails}`,
    ...more,
  });
}

test('fail2ban: built-in parsers take the jails that they cover, and the others keep their filters', async () => {
  const folder = site(
    `ignoreip = 192.0.2.0/24 home.example.org
[sshd]\nmaxretry = 4\nfindtime = 90\nbantime = 1d12h\nbantime.increment = true\nbantime.maxtime = 5w
[dovecot]
[shop]\naction = %(known/action)s\n  sendmail-whois[dest="ops@example.org, root", sender="f2b@<fq-hostname>"]\n  abuseipdb[key=\${SECRET}]
[broken]`,
    { 'filter.d/dovecot.local': '[Definition]\nignoreregex = x' },
  );
  const { allow, plugins, text, leftOut } = await imported('fail2ban', folder);
  expect(allow).toEqual(['192.0.2.0/24']);
  expect(plugins).toEqual({
    'source-file': { paths: [`${folder}/jail.local`] },
    'detector-logs': { services: ['sshd'] },
    'policy-escalation': {
      rules: {
        sshd: {
          ...{ service: 'sshd', count: 4, within: '1m30s', ban: '1d12h', ports: [22], action: 'reject' },
          repeat: { factor: 2, max: '35d' },
        },
        ...{ probe: false, spam: false },
      },
    },
    'policy-lists': { allow: [{ host: 'home.example.org' }] },
    'detector-fail2ban': {
      path: folder,
      except: ['sshd'],
      accept: ['shop:action', 'dovecot:ignoreip', 'shop:ignoreip'],
    },
    'blocker-nftables': {},
    'notifier-mail-sms': { mail: { to: ['ops@example.org', 'root@localhost'] } },
  });
  expect(text).toContain('jail dovecot keeps its filter, since dovecot.local changes it');
  expect(leftOut).toMatch(/jail broken: it does not run[^]*jail shop: the action abuseipdb/);
  expect((await imported('fail2ban', folder, '--keep-filters')).plugins).not.toHaveProperty('detector-logs');
});

test("fail2ban: the filter's own mode decides, and a jail with a twin keeps its filter", async () => {
  const parsersOf = async (jails: string) =>
    (await imported('fail2ban', site(`mode = normal\n${jails}`))).plugins['detector-logs']?.services;
  expect(await parsersOf('[sshd]\nfilter = sshd[mode=ddos]\n[dovecot]')).toEqual(['dovecot']);
  expect(await parsersOf('[sshd]\n[slow]\nfilter = sshd')).toBeUndefined();
});

test.each(['DELETE', 'WAL'])('fail2ban: --bans leaves a database in %s mode as it is', async (mode) => {
  const folder = site('[shop]\nbantime = 1h');
  const path = `${folder}/db/bans.sqlite3`;
  const database = new DatabaseSync(path);
  const now = Math.floor(Date.now() / 1000);
  database.exec(`PRAGMA journal_mode = ${mode}; CREATE TABLE bips (ip, jail, timeofban, bantime);
    INSERT INTO bips VALUES ('203.0.113.1', 'shop', ${now}, 600), ('203.0.113.2', 'shop', 5, -1),
      ('203.0.113.3', 'shop', ${now - 700}, 600), ('203.0.113.4', 'shop', ${now}, -2), ('ann', 'shop', ${now}, 600),
      ('203.0.113.5', 'off\nplugins: 1', ${now}, 600)`);
  database.close();
  const before = [readdirSync(`${folder}/db`), readFileSync(path)];
  const { plugins, leftOut } = await imported('fail2ban', folder, '--bans');
  expect([readdirSync(`${folder}/db`), readFileSync(path)]).toEqual(before);
  const after = (seconds: number) => new Date((now + seconds) * 1000).toISOString();
  expect(plugins.import.bans.map(({ target, until, ports }) => [target, until, ports])).toEqual([
    ['203.0.113.1', after(600), [22]],
    ['203.0.113.2', 'forever', [22]],
    ['203.0.113.4', after(3600), [22]],
  ]);
  expect(leftOut).toMatch(/jail off\\x0a[^]*not of an address/);
});

test('a ban that was carried over is made once, so an unban holds', async () => {
  const bans = [1, 2].map((last) => ({ target: `203.0.113.${last}`, jail: 'shop', until: 'forever', ports: [22] }));
  const harness = await startHarness({ plugins: [[importer, { bans }]] });
  harness.unban('203.0.113.1');
  await harness.restart();
  expect(harness.bans.map(({ subject, rule, ports }) => `${subject.network} ${rule} ${ports}`)).toEqual([
    '203.0.113.2 shop:imported 22',
  ]);
});

test('Hawk: records and bans come at the same counts, and no password is printed', async () => {
  const { allow, plugins, text, leftOut, path } = await imported(
    'hawk',
    fileOf(`monitor_list="/var/log/secure /var/log/exim_mainlog"\nwatch_ssh=1\nwatch_exim=0\nwatch_da = 1 # panel
broot_time=120\nbroot_number=3\nmax_attempts=2\nblock_expire=3600\nwhitelist=192.0.2.1 office\ndb_pass=hunter2\nnew_key=1`),
  );
  expect([allow, plugins['detector-logs']]).toEqual([['192.0.2.1'], { services: ['sshd', 'directadmin'] }]);
  expect(leftOut).toMatch(/office[^]*db_pass[^]*new_key/);
  expect(text).not.toContain('hunter2');
  const lines = (address: string, count: number) =>
    Array.from(
      { length: count },
      (_, pid) => `Mar  4 10:00:01 h sshd[${count}${pid}]: Failed password for root from ${address} port 4 ssh2\n`,
    );
  const input = [...lines('203.0.113.5', 5), ...lines('203.0.113.6', 6)].join('');
  const { bans } = JSON.parse((await merlon(['scan', '--json', '--config', path, '-'], { input })).stdout);
  expect(bans.map(({ target, from, until }) => [target, Date.parse(until) - Date.parse(from)])).toEqual([
    ['203.0.113.6', 3_600_000],
  ]);
  expect(
    (await imported('hawk', fileOf('set_limit=1\nblock_count=4'))).plugins['policy-escalation'].rules.auth,
  ).toMatchObject({
    windows: [{ count: 4, within: '3m', ban: '1d' }],
  });
});

test('Fortress: limits, exclude files under either key, and the kinds of blocking', async () => {
  const folder = writeFiles(tempFolder(), {
    'fortress.conf':
      'ports=80 993\nlow_conns=70\nhigh_load=2.5\nblock_time=600\nblock_type=redirect\nredirect_ip=127.0.0.1\nexcludes=a.txt\nexclude_files=b',
    'a.txt': '192.0.2.\n',
    'b.txt': '198.51.100.7\n',
  });
  const { plugins, leftOut } = await imported('fortress', folder);
  expect(plugins).toMatchObject({
    'detector-proc-tcp': {
      ports: [80, 993],
      established: 70,
      halfOpen: 50,
      highLoad: { from: 2.5, established: 20, halfOpen: 25 },
    },
    'policy-escalation': { rules: { flood: { ban: '10m', repeat: { factor: 1 }, action: 'redirect' } } },
    'policy-lists': { allow: [{ file: `${folder}/a.txt` }, { file: `${folder}/b.txt` }] },
    'blocker-gate': { blockPage: {} },
  });
  expect(leftOut).toContain('redirect_ip');
  const own = await imported('fortress', fileOf('block_script=/opt/${HOME}/ban\nunblock_script=/opt/unban'));
  expect(own.plugins['blocker-command'].ban[0]).toBe('/opt/$${HOME}/ban');
});

test.each([
  'MAX_SYN_1=100\nMAX_SYN_2=600\nLOOP_DELAY_1=5\nMAX_SYNACK_RETRY_4=0\nNULLROUTE_SUBNET_3=0',
  '[level 1]\nMAX_SYN=100\nLOOP_DELAY=5\n[level 2]\nMAX_SYN=600\n[level 3]\nNULLROUTE_SUBNET=0\n[level 4]\nMAX_SYNACK_RETRY=0',
  'MAX_SYN=100,600\nLOOP_DELAY=5 1 1 1\nMAX_SYNACK_RETRY=3 3 1 0\nNULLROUTE_SUBNET=0',
])('floodmon: the levels of %j', async (levels) => {
  const { plugins } = await imported(
    'floodmon',
    fileOf(
      `NETMASK=24\nNO_CONNTRACK=1\nFLUSH_FREQ=5\nADMIN_EMAIL=ops@example.org\nEMAIL_ALERT=3\nSMS_ALERT=https://sms.example.org/send?m=\nSMS_ALERT_FREQ=2\n${levels}`,
    ),
  );
  expect(plugins).toMatchObject({
    'detector-synflood': {
      ...{ prefix: 24, conntrack: false },
      levels: {
        1: { interval: '5s' },
        2: { halfOpen: 100 },
        3: { halfOpen: 600, banOver: false },
        4: { halfOpen: 1000, synackRetries: 0 },
      },
    },
    'policy-escalation': { rules: { synflood: { ban: '5m' } } },
    'notifier-mail-sms': {
      mail: { floodLevel: 3 },
      sms: { url: 'https://sms.example.org/send?m={message}', every: '2h' },
    },
  });
});

test.each([
  ['hawk', 'watch_ssh=1\nbroot_number=ten', /old\.conf:2: broot_number: "ten" is not a whole number/],
  ['fortress', 'colour=red', /none of the keys of Fortress/],
  ['floodmon', 'NETMASK 16', /old\.conf:1: this is not key=value/],
  ['fail2ban', '', /has no jail\.conf/],
  ['hwak', '', /Did you mean "hawk"/],
])('%s: %j is refused, and nothing is printed', async (tool, text, message) => {
  expect(await merlon(['import', tool, fileOf(text)])).toMatchObject({
    exitCode: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});
