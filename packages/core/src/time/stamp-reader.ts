import { DAY, HOUR, MINUTE, SECOND } from './duration.js';
import { monthOf } from './months.js';
import { instantsOf, statedOffset, zoneNamed, type Zone } from './zone.js';

const ZONE = String.raw`(?: ?(?<zone>Z|[+-]\d\d(?::?\d\d)?|UTC|GMT|[A-Z]{1,3}[SDE]T)(?=[ \]\n]|$))?`;
const WEEKDAY = '(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun) )?';
const MONTH = String.raw`(?<month>[^\s\d.:]{3,6}| ?\d\d?月)\.? +`;

const CALENDAR_FORMS = [
  // Mar  4 10:00:01 | Mon Mar  4 10:00:01.123 2024 | Mar  4 2024 10:00:01
  aroundClock(
    String.raw`${WEEKDAY}${MONTH}(?<day>\d\d?) (?:(?<year>\d{4}) )?`,
    String.raw`(?: (?<lateYear>(?:19|20)\d\d)(?=[ \]]))?`,
  ),
  // 2024-03-04T10:00:01.123+01:00 | Mon 2024-03-04 10:00:01 CET | 2024/03/04 10:00:01 | 2024:03:04-10:00:01
  aroundClock(String.raw`${WEEKDAY}(?<year>\d{4})[-/:](?<month>\d\d)[-/:](?<day>\d\d)[T -]`, ZONE),
  // 04/Mar/2024:10:00:01 +0100
  aroundClock(String.raw`(?<day>\d\d)/(?<month>[A-Z][a-z]{2})/(?<year>\d{4}):`, ZONE),
  // 03/04/2024:10:00:01 -0000
  aroundClock(String.raw`(?<month>\d\d)/(?<day>\d\d)/(?<year>\d{4}):`, ZONE),
];

const UNIX_FORM = /1\d{9}\.\d{3,9}(?= )/y;
const TAI64N_FORM = /@40000000([\da-f]{8})[\da-f]{8}/y;
const TAI64N_AHEAD = 10;

// Lines of one log are never this far out of order, unless the clocks went back.
const DISORDER = 20 * MINUTE;
const MINUTES_AND_SECONDS = ':mm:ss'.length;

/** Reads the time stamps of one log, in order: earlier ones settle a missing year and a repeated hour. */
export class StampReader {
  /** Where the stamp that was last read ends. */
  end = 0;
  /** A time not before the first stamp, such as the file's last change. */
  reference: number;
  /** The time that was last read. A caller that reads some stamps by itself keeps it up to date. */
  previous: number | undefined;
  readonly #zone: Zone;
  // Most stamps differ from the one before only in minutes and seconds, and skip the patterns.
  #hour: { head: string; fractionLength: number; tail: string; start: number } | undefined;

  constructor({ reference, timeZone }: { reference: number; timeZone?: string }) {
    this.reference = reference;
    this.#zone = zoneNamed(timeZone);
  }

  /** The time of the stamp that starts at `at`, if one does. */
  read(text: string, at = 0): number | undefined {
    const time = this.#readSameHour(text, at) ?? this.#readCalendar(text, at) ?? this.#readEpoch(text, at);
    if (time !== undefined) this.previous = time;
    return time;
  }

  /** The time of the first stamp that opens a field near the start of a line, in whatever format. */
  find(line: string): number | undefined {
    for (const { index } of line.slice(0, 200).matchAll(/(?<=^|[[> "])[^[ "]/g)) {
      const time = this.read(line, index);
      if (time !== undefined) return time;
    }
    return undefined;
  }

  #readSameHour(text: string, at: number): number | undefined {
    const hour = this.#hour;
    if (!hour || !hasAt(text, hour.head, at)) return undefined;
    const clockAt = at + hour.head.length;
    const end = clockAt + MINUTES_AND_SECONDS + hour.fractionLength;
    if (text[clockAt] !== ':' || text[clockAt + 3] !== ':' || !hasAt(text, hour.tail, end)) return undefined;
    if (text[clockAt + 1]! > '5' || text[clockAt + 4]! > '6') return undefined;
    const time = hour.start + sinceHour(text, clockAt, hour.fractionLength);
    // A bad digit gives NaN, which fails this too.
    if (!(time > this.previous! - DISORDER)) return undefined;
    this.end = end + hour.tail.length - 1;
    return time;
  }

  #readCalendar(text: string, at: number): number | undefined {
    for (const form of CALENDAR_FORMS) {
      form.lastIndex = at;
      const match = form.exec(text);
      if (!match) continue;
      const { head, year, lateYear, month: monthText, day, hour, fraction = '', zone } = match.groups!;
      const month = monthOf(monthText!.trim());
      if (month === undefined || month < 0 || month > 11 || Number(day) < 1 || Number(day) > 31) continue;

      const wallIn = (year: number): number => Date.UTC(year, month, Number(day), Number(hour));
      const wall = year || lateYear ? wallIn(Number(year ?? lateYear)) : this.#inferYear(wallIn, month);
      const clockAt = at + head!.length;
      const rest = sinceHour(text, clockAt, fraction.length);
      const start = this.#startOf(wall, rest, zone);
      this.end = form.lastIndex;
      // The tail takes in the character after the stamp, so that a longer stamp is not taken for this one.
      const tail = text.slice(clockAt + MINUTES_AND_SECONDS + fraction.length, this.end + 1);
      this.#hour = this.end < text.length ? { head: head!, fractionLength: fraction.length, tail, start } : undefined;
      return start + rest;
    }
    return undefined;
  }

  #readEpoch(text: string, at: number): number | undefined {
    UNIX_FORM.lastIndex = TAI64N_FORM.lastIndex = at;
    const match = UNIX_FORM.exec(text) ?? TAI64N_FORM.exec(text);
    if (!match) return undefined;
    this.end = at + match[0].length;
    return Math.floor((match[1] ? parseInt(match[1], 16) - TAI64N_AHEAD : Number(match[0])) * SECOND);
  }

  #startOf(wall: number, rest: number, zone: string | undefined): number {
    const offset = zone === undefined ? undefined : statedOffset(zone);
    if (offset !== undefined) return wall - offset;
    const instants = instantsOf(wall, this.#zone);
    return instants.find((start) => start + rest > (this.previous ?? -Infinity) - DISORDER) ?? instants.at(-1)!;
  }

  #inferYear(wallIn: (year: number) => number, month: number): number {
    const near = new Date(this.previous ?? this.reference).getUTCFullYear();
    // Within a day of the stamp before, there is no doubt.
    const usual = wallIn(near);
    if (Math.abs(usual - (this.previous ?? NaN)) < DAY && new Date(usual).getUTCMonth() === month) return usual;
    // Going back four years finds a 29 February.
    const walls = [1, 0, -1, -2, -3, -4].map((shift) => wallIn(near + shift));
    const real = walls.filter((wall) => new Date(wall).getUTCMonth() === month);
    const latest = real.find((wall) => wall <= this.reference + DAY + 2 * HOUR) ?? walls[1]!;
    const previous = this.previous;
    if (previous === undefined) return latest;
    const nearest = real.find((wall) => Math.abs(wall - previous) <= 183 * DAY) ?? latest;
    // A long silence is likelier than a log that runs months backwards.
    return nearest < previous - 31 * DAY && latest > nearest ? (real[real.indexOf(nearest) - 1] ?? latest) : nearest;
  }
}

function aroundClock(before: string, after: string): RegExp {
  const head = String.raw`(?<head>${before}(?<hour>[01]\d|2[0-3]))`;
  return new RegExp(String.raw`${head}:[0-5]\d:[0-6]\d(?<fraction>[.,]\d{1,9})?${after}`, 'y');
}

// On strings this short a loop beats `startsWith`.
function hasAt(text: string, part: string, at: number): boolean {
  for (let index = part.length - 1; index >= 0; index--) {
    if (text.charCodeAt(at + index) !== part.charCodeAt(index)) return false;
  }
  return true;
}

/** Reads `:mm:ss.fraction` as milliseconds. */
function sinceHour(text: string, at: number, fractionLength: number): number {
  let time = (digit(text, at + 1) * 10 + digit(text, at + 2)) * MINUTE;
  time += (digit(text, at + 4) * 10 + digit(text, at + 5)) * SECOND;
  for (let place = 1, worth = 100; place < fractionLength && place <= 3; place++, worth /= 10) {
    time += digit(text, at + MINUTES_AND_SECONDS + place) * worth;
  }
  return time;
}

function digit(text: string, at: number): number {
  const value = text.charCodeAt(at) - 48;
  return value >= 0 && value <= 9 ? value : NaN;
}
