import { SECOND, UsageError } from '@merlon/core';
import { parseFormula } from './arithmetic.js';
import { isTrue } from './ini.js';
import { parseBanTime, parseTime } from './time.js';

const MOST_DOUBLINGS = 20;

/** How a jail lengthens the bans of those who return. */
export interface Increment {
  /** The length of a ban that follows `count` others, without the random part. */
  lengthAfter(count: number): number;
  /** It doubles each time, and no more. */
  isPlain: boolean;
  longest: number;
  random: number;
  overAllJails: boolean;
}

/** Reads one key with `parse`. A throw names the key. */
export type ReadKey = <T>(key: string, parse: (text: string) => T) => T | undefined;

export function readIncrement(read: ReadKey, bantime: number): Increment | undefined {
  if (!read('bantime.increment', isTrue) || bantime === Infinity) return undefined;
  const number = (text: string): number => parseFormula(text)({});
  const factor = read('bantime.factor', number) ?? 1;
  const multipliers = read('bantime.multipliers', (text) => text.split(/\s+/).map(number));
  const formula = read('bantime.formula', (text) => parseFormula(text, ['ban.Time', 'ban.Count', 'banFactor']));
  const longest = read('bantime.maxtime', parseBanTime) ?? Infinity;
  const grown = (count: number): number => {
    if (multipliers) return bantime * factor * (multipliers[count] ?? multipliers.at(-1)!);
    if (formula) return formula({ 'ban.Time': bantime / SECOND, 'ban.Count': count, banFactor: factor }) * SECOND;
    return bantime * factor * 2 ** Math.min(count, MOST_DOUBLINGS);
  };
  if (Number.isNaN(grown(1))) throw new UsageError('bantime.formula: it gives no number.');
  const random = read('bantime.rndtime', parseTime) ?? 0;
  const overAllJails = read('bantime.overalljails', isTrue) ?? false;
  const doubles = [1, 2, 3, 10].every((count) => grown(count) === bantime * 2 ** count);
  return {
    ...{ longest, random, overAllJails },
    isPlain: doubles && random === 0 && !overAllJails,
    // A ban is never made shorter.
    lengthAfter: (count) => Math.max(bantime, Math.round(Math.min(grown(count), longest)) || 0),
  };
}
