import { DAY, HOUR, MINUTE } from '@merlon/core';
import { seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { Parser } from '../src/parser/parser.js';
import { BUILT_IN } from '../src/parsers/index.js';
import { LogReader } from '../src/reading/log-reader.js';
import { Muting } from '../src/site/muting.js';
import { SEEDS } from './sshd-traffic.js';

// Among them are changes at midnight, in the last hour of the day, and by half an hour.
const CHANGES = [
  ['Europe/Sofia', '2026-03-29T01:00Z', '2026-10-25T01:00Z'],
  ['America/Havana', '2026-03-08T05:00Z', '2026-11-01T05:00Z'],
  ['America/Santiago', '2026-04-05T03:00Z', '2026-09-06T04:00Z'],
  ['America/Nuuk', '2026-03-29T01:00Z', '2026-10-25T01:00Z'],
  ['Australia/Lord_Howe', '2026-04-04T15:00Z', '2026-10-03T15:30Z'],
].flatMap(([zone, ...times]) => times.map((time) => [zone, time]));

const sshd = new Parser(BUILT_IN.find(({ service }) => service === 'sshd'));
const failure = (stamp, pid) => `${stamp} web sshd[${pid}]: Failed password for eve from 203.0.113.7 port 4022 ssh2`;

function openLog(timeZone) {
  const reader = new LogReader('auth.log', [sshd], new Muting({ disable: [], ignore: {} }), () => {});
  return (lines) => {
    reader.read({ text: `${lines.join('\n')}\n`, count: lines.length, live: false, time: Date.UTC(2027, 0), timeZone });
    return reader.take(reader.time).map(({ time }) => new Date(time).toISOString());
  };
}

test.each(CHANGES)('in %s, lines around %s get the times that they get when read in full', (timeZone, change) => {
  const format = new Intl.DateTimeFormat('sv', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  for (const seed of SEEDS) {
    const random = seeded(seed);
    const [quick, inFull] = [openLog(timeZone), openLog(timeZone)];
    for (let time = Date.parse(change) - DAY - random(HOUR), pid = 1; time < Date.parse(change) + DAY;) {
      const lines = Array.from({ length: 4 + random(20) }, () => {
        const stamp = format.format((time += random(random(9) ? 10 * MINUTE : 3 * HOUR)));
        return random(20) ? failure(stamp, pid++) : `${stamp} web ${['CRON[7]', 'kernel'][random(2)]}: hello`;
      });
      // A character that is wider than a byte turns the short cut off.
      expect(quick(lines), `seed ${seed}`).toEqual(inFull([...lines, '€']));
    }
  }
});

test('two logs that take turns keep their own days', () => {
  const [first, second] = [openLog('UTC'), openLog('UTC')];
  const linesOf = (day) => [1, 2, 3, 4].map((pid) => failure(`2026-03-0${day} 10:00:00`, pid));
  first(linesOf(1));
  second(linesOf(2));
  expect(first(linesOf(2))).toEqual(Array(4).fill('2026-03-02T10:00:00.000Z'));
});

test('an hour that no day has is not taken for a time', () => {
  const stamps = ['10', '11', '12', '24', '29', '13'].map((hour) => `2026-03-01 ${hour}:00:00`);
  const hours = openLog('UTC')(stamps.map(failure)).map((time) => time.slice(11, 13));
  expect(hours).toEqual(['10', '11', '12', '13']);
});
