import { DAY, HOUR, MINUTE, type TotalsQuery } from '@merlon/core';

export const STEP = 5 * MINUTE;

/** Every total is kept in each of these, so that a period of any length is made of few rows. */
export const SPANS = [DAY, HOUR, STEP];

/** Totals by service are added up from those by rule. */
export type Field = Exclude<TotalsQuery['by'], 'hour' | 'day' | 'service' | undefined>;

export const FIELDS: readonly Field[] = ['rule', 'country', 'site', 'address', 'user'];
export const FIELDS_OF_A_SITE: readonly Field[] = ['rule', 'country'];

export function floorTo(time: number, span: number): number {
  return Math.floor(time / span) * span;
}

export function ceilTo(time: number, span: number): number {
  return Math.ceil(time / span) * span;
}

/** Fills the time from `from` up to `end` with the widest spans that fit. */
export function cover(from: number, end: number, spans: number[]): [span: number, from: number, end: number][] {
  const [span, ...finer] = spans;
  if (span === undefined || from >= end) return [];
  const [first, last] = [ceilTo(from, span), floorTo(end, span)];
  if (first >= last) return cover(from, end, finer);
  return [...cover(from, first, finer), [span, first, last], ...cover(last, end, finer)];
}
