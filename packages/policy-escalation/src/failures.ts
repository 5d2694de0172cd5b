import type { Window } from './options.js';

/** When, how many attempts, as whom, at which service, and their weight if it is not their number. */
export type Failure = [time: number, count: number, who: string, service: string, weight?: number];

const EXACT_UP_TO = 40;
const MOST = 250;
const STEPS_IN_A_WINDOW = 90;

/** How much a window sees at `now`: of one service, or of all. */
export function measure(
  failures: readonly Failure[],
  window: Pick<Window, 'within' | 'distinct'>,
  now: number,
  service?: string,
): number {
  const seen = window.distinct && new Set<string>();
  let total = 0;
  for (let at = 0; at < failures.length; at++) {
    const failure = failures[at]!;
    if (now - failure[0] >= window.within || (service ?? failure[3]) !== failure[3]) continue;
    total += failure[4] ?? failure[1];
    // An IPv6 client's name is stored after its address and a tab.
    const value = seen && (window.distinct === 'user' ? failure[2].slice(failure[2].indexOf('\t') + 1) : failure[3]);
    if (value) seen.add(value);
  }
  return seen ? seen.size : Math.floor(total);
}

/** No window sees more than this. */
export function weightOf(failures: readonly Failure[]): number {
  let total = 0;
  for (let at = 0; at < failures.length; at++) total += failures[at]![4] ?? failures[at]![1];
  return total;
}

export function newestOf(failures: readonly Failure[], atLeast: number): number {
  let newest = atLeast;
  for (let at = 0; at < failures.length; at++) if (failures[at]![0] > newest) newest = failures[at]![0];
  return newest;
}

/**
 * Keeps a long history small, by adding up failures that are near each other for their age. A sum takes the time of
 * its first failure, so it leaves a window at most a ninetieth of that window early, and never late.
 */
export function compact(failures: Failure[], spans: readonly number[], now: number): Failure[] {
  if (failures.length <= EXACT_UP_TO) return failures;
  const byName = merge(failures, spans, now, true);
  return byName.length <= MOST ? byName : merge(byName, spans, now, false);
}

function merge(failures: Failure[], spans: readonly number[], now: number, keepNames: boolean): Failure[] {
  const sums = new Map<string, Failure>();
  for (const [index, [time, count, name, service, weight]] of failures.entries()) {
    const span = spans.find((within) => now - time < within) ?? spans.at(-1)!;
    // The latest keep their names, for a login to forgive and for `distinct` to count.
    const who = keepNames || index >= failures.length - MOST / 2 ? name : '';
    const key = `${span} ${Math.floor((time * STEPS_IN_A_WINDOW) / span)} ${service} ${who}`;
    const [first, total, , , totalWeight] = sums.get(key) ?? [time, 0];
    const sum: Failure = [Math.min(first, time), total + count, who, service];
    if ((weight ?? totalWeight) !== undefined) sum.push((totalWeight ?? total) + (weight ?? count));
    sums.set(key, sum);
  }
  return [...sums.values()];
}
