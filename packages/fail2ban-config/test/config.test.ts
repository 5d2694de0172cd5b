import { DAY, HOUR, MINUTE } from '@merlon/core';
import { tempFolder } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { writeFiles } from '../../../test/migrating/site.js';
import { readSite } from '../dist/index.js';

const BASE = '[DEFAULT]\nenabled = true\nfilter = app\nlogpath = jail.conf\n';

const siteOf = (jail: string, files = {}) =>
  readSite(
    writeFiles(tempFolder(), {
      'jail.conf': `${BASE}[app]\n${jail}`,
      'filter.d/app.conf': '[Definition]\nfailregex = <HOST>',
      ...files,
    }),
  );
const jailOf = (jail: string, files = {}) => siteOf(jail, files).jails[0];

test('later files win, in the order conf, d/*.conf, local, d/*.local, each between its includes', () => {
  const add = (word: string, includes = '') =>
    `[INCLUDES]\n${includes}\n[app]\nfailregex = %(known/failregex)s ${word}`;
  const { filter } = jailOf('failregex = %(known/failregex)s 1', {
    'jail.d/b.conf': add('3'),
    'jail.d/a.conf': add('2'),
    'jail.d/a.local': add('8'),
    'jail.d/a.conf.bak': add('never'),
    'jail.local': add('6', 'before = first.conf\nafter = last.conf\n  jail.local'),
    'first.conf': add('4'),
    'first.local': add('5'),
    'last.conf': add('7'),
  });
  expect(filter.failregex).toEqual(['<HOST> 1 2 3 4 5 6 7 8']);
});

test("a jail's options beat [Init], which beats [Definition], in both kinds of substitution", () => {
  const app = `[Definition]\nmode = a\nWho: nobody ; a comment\nre-b = 100%% %(who)s <who> <other/x> %(__name__)s
failregex = <re-<mode>> (?P<who>.) <unknown>\n  # a comment\n\n  second\n[Init]\nwho = ann\n[other]\nx = <mode>`;
  const { filter } = jailOf('filter = app[mode=b, who="<known/who>,bob"]', { 'filter.d/app.conf': app });
  expect(filter.failregex).toEqual(['100% ann,bob ann,bob b Definition (?P<who>.) <unknown>', 'second']);
});

test.each([
  ['600', 10 * MINUTE],
  ['1d12h30m', DAY + 12.5 * HOUR],
  ['1y 6mo', 1.5 * 365.25 * DAY],
  ['2 Weeks', 14 * DAY],
  ['1.5h # long', 90 * MINUTE],
  ['24*60*60', DAY],
  ['1h - 10mm', 50 * MINUTE],
  ['-1', Infinity],
])('bantime = %s', (text, time) => expect(jailOf(`bantime = ${text}`).bantime).toBe(time));

test.each([
  ['', [2, 4, 8, 16]],
  ['bantime.factor = 3\nbantime.maxtime = 20m', [6, 12, 20, 20]],
  ['bantime.multipliers = 1 5 30', [5, 30, 30, 30]],
  ['bantime.formula = ban.Time * (3 ** ban.Count if ban.Count < 3 else max(1 << 5, 2)) // banFactor', [3, 9, 32, 32]],
])('increments with %j', (settings, minutes) => {
  const { increment } = jailOf(`bantime = 1m\nbantime.increment = yes\n${settings}`);
  expect([1, 2, 3, 4].map((count) => increment.lengthAfter(count) / MINUTE)).toEqual(minutes);
});

test.each([
  ['port = http,https, 8000:8002', [80, 443, 8000, 8001, 8002], false],
  ['port = 0:65535', undefined, false],
  ['port = 1\naction = iptables-multiport[port="ssh,2222"]\n  sendmail[dest=a]', [22, 2222], true],
  ['port = 1\naction = nftables[type=allports, blocktype=drop]', undefined, false],
  ['port = 1\naction = iptables-allports', undefined, true],
  ['port = 1\naction = route', undefined, false],
])('the ports and action of %j', (settings, ports, rejects) =>
  expect(jailOf(settings)).toMatchObject({ ports, rejects }),
);

test('ignoreip takes prefixes, masks and files, and keeps names apart', () => {
  const { ignored } = jailOf('ignoreip = 192.0.2.1,::1 # home\n  10.0.0.0/255.255.0.0 vpn.example.org file:list', {
    list: '# x\n198.51.100.0/24',
  });
  expect([ignored.networks.join(), ignored.names]).toEqual([
    '192.0.2.1,::1,10.0.0.0/16,198.51.100.0/24',
    ['vpn.example.org'],
  ]);
});

test.each([
  ['bantime = soon', false, /bantime: "soon" is not a time/],
  ['enabled = ture', false, /neither true nor false/],
  ['findtime = %(findtime)s', false, /refers to itself/],
  ['backend = systemd[journalpath=/x]', false, /journalpath/],
  ['bantime.increment = 1\nbantime.formula = __import__("os")', false, /bantime\.formula: .* no arithmetic/],
  ['logtimezone = Europe/Sofia', false, /no fixed offset/],
  ['ignorecommand = /bin/check <ip>', true, /ignorecommand is not run/],
  ['action = sendmail', true, /none of its actions blocks/],
  ['usedns = yes', true, /neither resolved/],
  ['port = nosuch', true, /"nosuch" is neither a port/],
  ['maxretry = 9 # nine', true, /so it is 3/],
  ['logpath = none/*.log', true, /no file fits/],
  ['logencoding = utf-16', true, /logencoding/],
])('%j is named', (settings, runs, message) => {
  const { jails, notes } = siteOf(settings);
  expect([jails.length > 0, notes]).toMatchObject([runs, [{ jail: 'app', message: expect.stringMatching(message) }]]);
});

test('a line that lost its indent is refused, and not passed over', () => {
  expect(() => siteOf('ignoreip = 192.0.2.1\n192.0.2.2')).toThrow(/jail\.conf:7: "192\.0\.2\.2" is neither/);
});
