// How the benchmarks that run daemons show their figures.
import { duration } from './measure.js';

/** `name value; name value`, from results by name. */
export function each(results, show) {
  return Object.entries(results)
    .map(([name, result]) => `${name} ${show(result, name)}`)
    .join('; ');
}

/** The time that this share of them kept within. One that was never blocked has the time `null`. */
export function percentile(times, share) {
  const sorted = times.map((time) => time ?? Infinity).sort((a, b) => a - b);
  return sorted[Math.ceil(share * sorted.length) - 1];
}

export function timeOrShare({ time, share }, patience) {
  return time === null ? `${Math.round(100 * share)}% in ${patience / 1000} s` : duration(time);
}
