import type { utf16Of } from '@merlon/core';
import { NEWLINE } from './place.js';

export type Utf16 = NonNullable<ReturnType<typeof utf16Of>>;

/** How many bytes tell whether a file is UTF-16. They are read from the even position at or before its start. */
export const TELLING = 8;

/** Where each line ends in `bytes`, which were read at `position`. Other characters may hold a newline's bytes too. */
export function lineEnds(bytes: Buffer, position: number, encoding: Utf16): number[] {
  const ends: number[] = [];
  for (let at = position % 2; at + 2 <= bytes.length; at += 2)
    if ((encoding === 'utf-16le' ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at)) === NEWLINE) ends.push(at + 2);
  return ends;
}
