import { DAY, HOUR, MINUTE, printable, SECOND, UsageError } from '@merlon/core';
import { parseFormula } from './arithmetic.js';

const YEAR = 365.25 * DAY;
const UNITS: [RegExp, number][] = [
  [/^(?:years?|yea?|yy?)$/, YEAR],
  [/^(?:months?|mon?)$/, YEAR / 12],
  [/^(?:weeks?|wee?|ww?)$/, 7 * DAY],
  [/^(?:days?|da|dd?)$/, DAY],
  [/^(?:hours?|hou?|hh?)$/, HOUR],
  [/^(?:minutes?|min?|mm?)$/, MINUTE],
  [/^(?:seconds?|sec?|ss?)$/, SECOND],
];

/** Reads `600`, `10m`, `1d12h`, `1y 6mo` or `24*60*60`, as milliseconds. */
export function parseTime(text: string): number {
  const sum = text
    .slice(0, 501)
    .toLowerCase()
    .replace(/(?<=\d) *([a-z]+) */g, (whole, word: string, at: number, all: string) => {
      const unit = UNITS.find(([names]) => names.test(word))?.[1];
      return unit ? `*${unit / SECOND}${/\d/.test(all[at + whole.length] ?? '') ? '+' : ''}` : whole;
    });
  let seconds = NaN;
  try {
    if (text.length <= 500) seconds = parseFormula(sum)({});
  } catch {
    // The message below says what a time looks like.
  }
  if (Number.isFinite(seconds)) return Math.round(seconds * SECOND);
  throw new UsageError(`"${printable(text.slice(0, 60))}" is not a time. Write 600, 10m or 1d12h.`);
}

/** A negative one is for ever, and so is one that would end past any date. */
export function parseBanTime(text: string): number {
  const time = parseTime(text);
  return time < 0 || time > 100 * YEAR ? Infinity : time;
}
