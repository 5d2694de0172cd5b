// The chunk that is being read, as bytes, which V8 compares several times quicker than the characters of a string.
// One buffer serves all logs, since each chunk is read in one go.

const ROOM = 320 * 1024;
const ZERO = 48;

export const bytes = Buffer.allocUnsafeSlow(ROOM + 256);
const view = new DataView(bytes.buffer);

/** Says whether the chunk could be loaded: not if it is too long, or has characters that are wider than a byte. */
export function loadBytes(text: string): boolean {
  if (text.length > ROOM || /[^\0-\xff]/.test(text)) return false;
  bytes.write(text, 'latin1');
  return true;
}

export function fourBytesAt(at: number): number {
  return view.getInt32(at, true);
}

/** Whether the bytes at `a` and at `b` agree for `length`. It may wrongly say no, of fewer than eight or of odd ones. */
export function sameBytes(a: number, b: number, length: number): boolean {
  // Eight at a time, as numbers. Text makes no zero, so equal numbers are equal bytes.
  for (let at = length - 8; at > 0; at -= 8)
    if (view.getFloat64(a + at, true) !== view.getFloat64(b + at, true)) return false;
  return view.getFloat64(a, true) === view.getFloat64(b, true);
}

/** Says whether all were digits. */
export function copyDigits(from: number, to: number, length: number): boolean {
  for (let at = 0; at < length; at++) {
    const code = bytes[from + at]!;
    if (code < ZERO || code > ZERO + 9) return false;
    bytes[to + at] = code;
  }
  return true;
}
