import type { StampReader } from '@merlon/core';
import { fourBytesAt } from './bytes.js';

const SECONDS = '04/Mar/2026:10:00:'.length;
// Four bytes from each of these places cover all of `04/Mar/2026:10:00:01 +0000` but its seconds.
const PLACES = Int32Array.of(0, 4, 8, 12, 14, 20, 22);

// The last stamp that was read in full. Most lines share its minute.
const known = new Int32Array(PLACES.length);
const last = { minute: NaN };

/** Reads the stamp of the common format. It states its zone, so one cache serves all logs. */
export function readStamp(text: string, bytes: Uint8Array, at: number, stamps: () => StampReader): number | undefined {
  const tens = bytes[at + SECONDS]! - 48;
  const ones = bytes[at + SECONDS + 1]! - 48;
  if (!(tens >= 0 && tens <= 6 && ones >= 0 && ones <= 9)) return undefined;
  const seconds = (tens * 10 + ones) * 1000;
  let difference = 0;
  for (let index = 0; index < PLACES.length; index++) difference |= fourBytesAt(at + PLACES[index]!) ^ known[index]!;
  if (difference !== 0) {
    last.minute = (stamps().read(text, at) ?? NaN) - seconds;
    for (let index = 0; index < PLACES.length; index++) known[index] = fourBytesAt(at + PLACES[index]!);
  }
  return Number.isNaN(last.minute) ? undefined : last.minute + seconds;
}
