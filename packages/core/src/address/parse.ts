const DOT = 46;
const ZERO = 48;
const COLON = 58;
const LETTER_A = 97;
const LOWER_CASE = 32;

// The IPv6 address that is being read or written.
const BYTES = new Uint8Array(16);
const GROUPS = new DataView(BYTES.buffer);
const TEXT = Buffer.alloc(39);

/** Reads dotted IPv4 as a signed 32-bit integer, which V8 stores without allocating. */
export function parseIPv4(text: string): number | undefined {
  let value = 0;
  let octet = -1;
  let dots = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code === DOT && octet >= 0) {
      value = (value << 8) | octet;
      octet = -1;
      dots++;
      continue;
    }
    const digit = code - ZERO;
    // A leading zero means octal to some programs and decimal to others, so it is refused.
    if (digit < 0 || digit > 9 || octet === 0) return undefined;
    octet = octet < 0 ? digit : octet * 10 + digit;
    if (octet > 255) return undefined;
  }
  return dots === 3 && octet >= 0 ? (value << 8) | octet : undefined;
}

/** Reads IPv6 in any of its spellings. A zone (`%eth0`) is left out. */
export function parseIPv6(written: string): bigint | undefined {
  const text = written.includes('%') ? written.replace(/%[\w.:-]+$/, '') : written;
  let count = 0;
  let gap = text.startsWith('::') ? 0 : -1;
  for (let start = gap === 0 ? 2 : 0; start < text.length;) {
    const colon = text.indexOf(':', start);
    const end = colon < 0 ? text.length : colon;
    const group = parseGroup(text, start, end);
    const dotted = group === undefined && colon < 0 ? parseIPv4(text.slice(start)) : undefined;
    if (group !== undefined && count < 8) GROUPS.setUint16(2 * count++, group);
    else if (dotted !== undefined && count < 7) GROUPS.setInt32(2 * (count += 2) - 4, dotted);
    else return undefined;
    start = end + 1;
    if (start === text.length) return undefined;
    if (gap < 0 && text.charCodeAt(start) === COLON) {
      gap = count;
      start++;
    }
  }
  if (gap < 0 ? count !== 8 : count === 8) return undefined;
  if (gap >= 0) BYTES.copyWithin(2 * (gap + 8 - count), 2 * gap, 2 * count).fill(0, 2 * gap, 2 * (gap + 8 - count));
  return (GROUPS.getBigUint64(0) << 64n) | GROUPS.getBigUint64(8);
}

export function formatIPv4(value: number): string {
  return `${value >>> 24}.${(value >>> 16) & 255}.${(value >>> 8) & 255}.${value & 255}`;
}

/** The one spelling that RFC 5952 asks for. */
export function formatIPv6(value: bigint): string {
  load(value);
  // The first of the longest runs of zeros, if it has more than one.
  let gapStart = 8;
  let gapLength = 1;
  for (let index = 0, zeros = 0; index < 8; index++) {
    zeros = GROUPS.getUint16(2 * index) === 0 ? zeros + 1 : 0;
    if (zeros <= gapLength) continue;
    gapStart = index + 1 - zeros;
    gapLength = zeros;
  }
  let end = 0;
  for (let index = 0; index < 8; index++) {
    if (index > 0 || gapStart === 0) TEXT[end++] = COLON;
    if (index !== gapStart) end = writeGroup(GROUPS.getUint16(2 * index), end);
    else if ((index += gapLength - 1) === 7) TEXT[end++] = COLON;
  }
  return TEXT.toString('latin1', 0, end);
}

/** An IPv6 address as four integers, the highest first. */
export function splitIPv6(value: bigint): number[] {
  load(value);
  return [GROUPS.getInt32(0), GROUPS.getInt32(4), GROUPS.getInt32(8), GROUPS.getInt32(12)];
}

function load(value: bigint): void {
  GROUPS.setBigUint64(0, value >> 64n);
  GROUPS.setBigUint64(8, value);
}

/** Gives where it ends. */
function writeGroup(group: number, at: number): number {
  for (let shift = 12; shift >= 0; shift -= 4)
    if (group >> shift > 0 || shift === 0) TEXT[at++] = '0123456789abcdef'.charCodeAt((group >> shift) & 15);
  return at;
}

function parseGroup(text: string, start: number, end: number): number | undefined {
  if (start === end || end - start > 4) return undefined;
  let value = 0;
  for (let at = start; at < end; at++) {
    const code = text.charCodeAt(at);
    const letter = (code | LOWER_CASE) - LETTER_A;
    if (code >= ZERO && code < COLON) value = value * 16 + code - ZERO;
    else if (letter >= 0 && letter < 6) value = value * 16 + letter + 10;
    else return undefined;
  }
  return value;
}
