import { detach } from '@merlon/core';

const LONGEST = 64;

export const USUAL_MAX_TRACKED = 100_000;

/** Numbers are the quickest. Text may be hostile, and of any length. */
export type Key = string | number | bigint;

export interface Timed {
  time: number;
}

export interface Bounds {
  /** About how many keys are kept. The default is 100,000. */
  maxTracked?: number;
  /** Hears how many were forgotten early to stay within that. */
  onDrop?: (count: number) => void;
}

/** A key that is safe to keep: short, well spread, and no slice of a larger text. */
export function compact(key: Key): Key {
  // V8 hashes only a bigint's low 64 bits. Those are alike in all IPv6 prefixes, and a Map of them would crawl.
  if (typeof key === 'bigint' && key !== BigInt.asUintN(64, key)) return compact(`\0${key.toString(16)}`);
  if (typeof key !== 'string') return key;
  if (key.length <= LONGEST) return detach(key);
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(key).digest('base64');
}
