import { DAY, MINUTE, SECOND, StampReader } from '@merlon/core';
import { MONTHS } from './date-patterns.js';
import type { Form, Stamp } from './dates.js';

const TAI_AHEAD = 10;
const OFFSETS: Record<string, string> = {
  EDT: '-04',
  EST: '-05',
  CDT: '-05',
  MDT: '-06',
  MST: '-07',
  PDT: '-07',
  PST: '-08',
};
// Lines of one log are never this far out of order, unless the clocks went back.
const DISORDER = 20 * MINUTE;
const NOTHING = -1;
/** What each digit of these is worth. */
const WORTH: Record<string, number[]> = {
  minute: [10 * MINUTE, MINUTE],
  second: [10 * SECOND, SECOND],
  fraction: [100, 10, 1, NOTHING, NOTHING, NOTHING],
};

/** A stamp that was read in full, with what each of its digits adds where that is only minutes or less. */
interface Model {
  form: Form;
  codes: Uint16Array;
  /** 0 where the character must not change. */
  worth: Int32Array;
  time: number;
}

/** Reads the stamps of one log, in order: earlier ones settle a missing year and a repeated hour. */
export class Times {
  readonly #reader: StampReader;
  readonly #zone: string | undefined;
  #model: Model | undefined;

  /** `zone` is a jail's own, and beats the source's `timeZone`. */
  constructor(zone: string | undefined, timeZone: string | undefined) {
    this.#reader = new StampReader({ reference: 0, timeZone });
    this.#zone = zone;
  }

  /** `reference` is a time not before the stamp's. */
  read(stamp: Stamp, reference: number): number | undefined {
    const reader = this.#reader;
    const time = this.#readSameHour(stamp);
    if (time > (reader.previous ?? 0) - DISORDER) return (reader.previous = time);
    reader.reference = reference;
    return this.#readInFull(stamp);
  }

  /** Gives NaN if it differs from the model in more than minutes and seconds. */
  #readSameHour({ form, line, start, end }: Stamp): number {
    const model = this.#model;
    if (form !== model?.form || end - start !== model.codes.length) return NaN;
    const { codes, worth } = model;
    let shift = 0;
    for (let index = 0; index < codes.length; index++) {
      const code = line.charCodeAt(start + index);
      if (code === codes[index]) continue;
      if (worth[index] === 0 || code < 48 || code > 57) return NaN;
      if (worth[index] !== NOTHING) shift += (code - codes[index]!) * worth[index]!;
    }
    return model.time + shift;
  }

  #readInFull({ form, line, start, end, engine }: Stamp): number | undefined {
    const spans = form.regex.locate(line, engine)!;
    const parts: Partial<Record<string, string>> = {};
    const worth = new Int32Array(end - start);
    for (const [name, number] of form.regex.named) {
      const [from, to] = spans[number] ?? [0, 0];
      if (to === from || parts[name]) continue;
      parts[name] = line.slice(from, to);
      const digits = name === 'fraction' || to - from === 2 ? WORTH[name] : undefined;
      digits?.slice(0, to - from).forEach((value, place) => (worth[from - start + place] = value));
    }
    const time = timeOf(parts, this.#reader, this.#zone);
    const codes = Uint16Array.from({ length: end - start }, (_, index) => line.charCodeAt(start + index));
    this.#model = time === undefined ? undefined : { form, codes, worth, time };
    return time;
  }
}

function timeOf(parts: Partial<Record<string, string>>, reader: StampReader, zone = ''): number | undefined {
  const { epoch, tai, month, day, ordinal, hour, half, fraction } = parts;
  if (epoch) return Math.floor(Number(epoch) * SECOND * 1000 ** -Math.floor((epoch.split('.')[0]!.length - 10) / 3));
  if (tai) return (parseInt(tai.slice(8, 16), 16) - TAI_AHEAD) * SECOND;

  if (!(day ?? hour ?? ordinal)) return undefined;
  const hours = half ? (Number(hour ?? 0) % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  const clock = `${two(hours)}:${two(parts.minute)}:${two(parts.second)}${fraction ? `.${fraction}` : ''}`;
  const stated = parts.zone?.replace(/^[A-Z]+(?=[-+])/, '') ?? zone;
  const offset = OFFSETS[stated] ?? stated;
  const year = parts.year?.padStart(4, '20');
  const at = (date: string): number | undefined => reader.read(`${date}T${clock}${offset} `);
  const dayOf = (time: number): string => new Date(time).toISOString().slice(0, 10);
  if (ordinal) return at(dayOf(Date.UTC(Number(year ?? new Date(reader.reference).getUTCFullYear()), 0, +ordinal)));
  if (!day || !month) {
    const times = [-1, 0, 1].map((days) => at(dayOf(reader.reference + days * DAY)));
    return times.findLast((time) => time! <= reader.reference + 60 * SECOND);
  }
  const number =
    Number(month) || MONTHS.findIndex((name) => name.toLowerCase() === month.slice(0, 3).toLowerCase()) + 1;
  if (year) return at(`${year}-${two(number)}-${two(day)}`);
  const local = reader.read(`${MONTHS[number - 1]} ${day} ${clock} `);
  if (local === undefined || offset === '') return local;
  // The year of the nearest mid-month, since the zone may put the day itself in another.
  return at(`${new Date(local + (15 - Number(day)) * DAY).getUTCFullYear()}-${two(number)}-${two(day)}`);
}

function two(value: string | number = 0): string {
  return String(value).trim().padStart(2, '0');
}
