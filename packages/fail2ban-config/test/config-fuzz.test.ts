import { UsageError } from '@merlon/core';
import { seeded, tempFolder } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { writeFiles } from '../../../test/migrating/site.js';
import { readSite } from '../dist/index.js';

const ROUNDS = 600 * Number(process.env.MERLON_SOAK ?? 1);
const FILES = {
  'jail.conf': `[INCLUDES]\nbefore = jail.local\n[DEFAULT]\nx = 5\n[app]\nenabled = true\nfilter = app[a="<b>,1"]\nlogpath = *.conf tail
bantime = %(x)sm\nbantime.increment = 1\nbantime.formula = ban.Time * (2 + ban.Count)\nport = 1:5\nignoreip = 10.0.0.0/8\naction = nftables[port=2]`,
  'filter.d/app.conf': '[Definition]\nb = 1\nc-1 = %(a)s\nfailregex = <c-<b>> <HOST>\nmaxlines = <b>\n[Init]\na = 2',
};
const PIECES = [
  ...'[]()<>%"\'=:;#,*/\\ \n\0-9é',
  '%(x)s',
  '%(known/x)s',
  '<a>',
  '<c-1>',
  '\n  ',
  '__proto__',
  '**99',
  '[DEFAULT]\n',
];

test('a damaged configuration gives usable jails, notes or a plain refusal', () => {
  const random = seeded(11);
  const folder = tempFolder();
  const outcomes = new Set();
  for (let round = 0; round < ROUNDS; round++) {
    const damage = (text: string) => {
      const at = random(text.length);
      return text.slice(0, at) + PIECES[random(PIECES.length)] + text.slice(at + random(3));
    };
    writeFiles(
      folder,
      Object.fromEntries(
        Object.entries(FILES).map(([name, text]) => [name, random(2) ? damage(damage(text)) : damage(text)]),
      ),
    );
    let site;
    try {
      site = readSite(folder);
    } catch (error) {
      expect(error).toBeInstanceOf(UsageError);
    }
    outcomes.add(site?.jails.length);
    for (const { message } of site?.notes ?? [])
      expect(message).not.toMatch(/undefined|Cannot read|call stack|Invalid/);
    for (const { bantime, findtime, maxretry, increment, ports = [] } of site?.jails ?? [])
      expect(
        [bantime, findtime, maxretry - 1, increment?.lengthAfter(3) ?? 0, ...ports].every((number) => number >= 0),
      ).toBe(true);
  }
  expect([...outcomes]).toEqual(expect.arrayContaining([undefined, 0, 1]));
});

test.each([
  ['%(k)s', 'lol'],
  ['%(k)s', ''],
  ['<k>', 'lol'],
  ['<k>', ''],
])('%s cannot expand %j without end', (form, seed) => {
  const keys = Array.from({ length: 20 }, (_, level) => `k${level + 1} = ${form.replace('k', `k${level}`).repeat(9)}`);
  const app = `[Definition]\nk0 = ${seed}\n${keys.join('\n')}\nfailregex = ${form.replace('k', 'k20')}`;
  const { notes } = readSite(writeFiles(tempFolder(), { ...FILES, 'filter.d/app.conf': app }));
  expect(notes[0].message).toMatch(/grows past 1 MB/);
});

test('includes cannot multiply without end', () => {
  const files = Array.from({ length: 30 }, (_, n) => [
    `${n}.conf`,
    `[INCLUDES]\nbefore = ${n + 1}.conf\nafter = ${n + 1}.conf`,
  ]);
  const folder = writeFiles(tempFolder(), { ...Object.fromEntries(files), 'jail.conf': '[INCLUDES]\nbefore = 0.conf' });
  expect(() => readSite(folder)).toThrow(/over 2000 files/);
});
