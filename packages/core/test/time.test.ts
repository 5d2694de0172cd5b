import { DAY, formatDuration, schemas, StampReader, systemClock } from '@merlon/core';
import { expect, test, vi } from 'vitest';

function read(stamps, { reference = '2024-06-01', timeZone = 'UTC' } = {}) {
  const reader = new StampReader({ reference: Date.parse(reference), timeZone });
  return stamps.map((stamp) => {
    const time = reader.read(`${stamp} host`);
    return time === undefined ? undefined : new Date(time).toISOString().replace('.000', '');
  });
}

test.each([
  ['Mar  4 10:00:01', '2024-03-04T10:00:01Z'],
  ['Mar 04 10:00:01.250000', '2024-03-04T10:00:01.250Z'],
  ['Mär  4 10:00:01', '2024-03-04T10:00:01Z'],
  ['févr. 4 10:00:01', '2024-02-04T10:00:01Z'],
  ['мар  4 10:00:01', '2024-03-04T10:00:01Z'],
  [' 3月  4 10:00:01', '2024-03-04T10:00:01Z'],
  ['Mon Mar  4 10:00:01 2019', '2019-03-04T10:00:01Z'],
  ['Mar  4 2019 10:00:01', '2019-03-04T10:00:01Z'],
  ['2024-03-04T10:00:01.123456+01:00', '2024-03-04T09:00:01.123Z'],
  ['2024-03-04T10:00:01-0530', '2024-03-04T15:30:01Z'],
  ['2024-03-04T10:00:01Z', '2024-03-04T10:00:01Z'],
  ['Mon 2024-03-04 10:00:01 CET', '2024-03-04T09:00:01Z'],
  ['2024-03-04 10:00:01,399', '2024-03-04T10:00:01.399Z'],
  ['2024/03/04 10:00:01', '2024-03-04T10:00:01Z'],
  ['04/Mar/2024:10:00:01 +0100', '2024-03-04T09:00:01Z'],
  ['1709546401.500000', '2024-03-04T10:00:01.500Z'],
  ['Foo  4 10:00:01', undefined],
  ['Mar  4 25:00:01', undefined],
  ['2024-13-04T10:00:01Z', undefined],
])('%s is %s, the second time too', (stamp, time) => {
  expect(read([stamp, stamp])).toEqual([time, time]);
});

test('a change of offset within one hour is seen', () => {
  expect(read(['2024-10-27T02:10:00+02:00', '2024-10-27T02:20:00+01:00'])).toEqual([
    '2024-10-27T00:10:00Z',
    '2024-10-27T01:20:00Z',
  ]);
});

test.each(['2025-01-01T00:30:00Z', '2025-07-01', '2025-12-20', '2024-12-31T12:00:00Z'])(
  'New Year is crossed forwards, seen from %s',
  (reference) => {
    expect(read(['Dec 31 23:59:58', 'Jan  1 00:00:02', 'Dec 31 23:59:59'], { reference })).toEqual([
      '2024-12-31T23:59:58Z',
      '2025-01-01T00:00:02Z',
      '2024-12-31T23:59:59Z',
    ]);
  },
);

test('a missing year is one with a 29 February, and a long silence goes forwards', () => {
  expect(read(['Feb 29 10:00:00'], { reference: '2026-06-01' })).toEqual(['2024-02-29T10:00:00Z']);
  expect(read(['Jan  5 10:00:00', 'Nov  5 10:00:00'], { reference: '2026-12-01' })).toEqual([
    '2026-01-05T10:00:00Z',
    '2026-11-05T10:00:00Z',
  ]);
});

test('the hour that repeats when summer time ends is told apart', () => {
  const stamps = ['Oct 27 02:10:00', 'Oct 27 02:58:00', 'Oct 27 02:01:00', 'Oct 27 02:50:00', 'Oct 27 03:00:00'];
  const times = read(stamps, { reference: '2024-11-01', timeZone: 'Europe/Berlin' });
  expect(times.map((time) => time.slice(11, 16))).toEqual(['00:10', '00:58', '01:01', '01:50', '02:00']);
});

test('durations are read and written', () => {
  expect(['90s', '10m', '1h30m', '30d', 45, '45'].map((text) => formatDuration(schemas.duration.parse(text)))).toEqual([
    '1m 30s',
    '10m',
    '1h 30m',
    '30d',
    '45s',
    '45s',
  ]);
  expect(['', '0', '-5', '10 minutes', 'm', '1e9d'].filter((text) => schemas.duration.safeParse(text).success)).toEqual(
    [],
  );
});

test("a timer may be longer than Node's limit", () => {
  vi.useFakeTimers();
  const run = vi.fn();
  systemClock.after(60 * DAY, run);
  vi.advanceTimersByTime(60 * DAY - 1);
  expect(run).not.toHaveBeenCalled();
  vi.advanceTimersByTime(1);
  expect(run).toHaveBeenCalledOnce();
  vi.useRealTimers();
});

test('minutes and seconds that no clock shows are refused, within one hour too', () => {
  const stamps = ['10:00:01', '10:75:01', '10:01:75', '10:59:59'].map((clock) => `Mar  4 ${clock}`);
  expect(read(stamps)).toEqual(['2024-03-04T10:00:01Z', undefined, undefined, '2024-03-04T10:59:59Z']);
});
