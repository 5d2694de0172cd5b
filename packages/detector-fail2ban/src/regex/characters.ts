import type { Cursor } from './cursor.js';
import type { Category, CharSet, Node, Range } from './syntax.js';

const CONTROLS: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };
const LAST_CODE = 0x10ffff;
const LAST_FOLDED = 0x58f;

export function setOf(parts: Partial<CharSet>, flags: string): CharSet {
  const { ranges = [], categories = [], negated = false } = parts;
  const ascii = flags.includes('a');
  return {
    type: 'set',
    categories,
    negated,
    ascii,
    ranges: flags.includes('i') ? withBothCases(ranges, ascii) : ranges,
  };
}

export function charOf(code: number, flags: string): Node {
  const set = flags.includes('i') && setOf({ ranges: [[code, code]] }, flags);
  return set && set.ranges.length > 1 ? set : { type: 'char', code };
}

/** Reads what follows a `[`. */
export function readSet(cursor: Cursor, flags: string): CharSet {
  const negated = cursor.take('^');
  const ranges: Range[] = [];
  const categories: Category[] = [];
  const member = (): number | Category => {
    if (cursor.isAtEnd) cursor.refuse('a [ is not closed');
    return cursor.take('\\') ? readEscape(cursor) : cursor.next();
  };
  do {
    const first = member();
    const last = !cursor.sees('-]') && cursor.take('-') ? member() : undefined;
    if (typeof first === 'string' && last === undefined) categories.push(first);
    else if (typeof first === 'string' || typeof last === 'string' || (last ?? first) < first)
      cursor.refuse('a range is not valid');
    else ranges.push([first, last ?? first]);
  } while (!cursor.take(']'));
  return setOf({ ranges, categories, negated }, flags);
}

/** Reads what follows a backslash, where that stands for characters. */
export function readEscape(cursor: Cursor): number | Category {
  const hex = cursor.match(/x[\da-fA-F]{2}|u[\da-fA-F]{4}|U[\da-fA-F]{8}/y)?.[0].slice(1);
  const octal = hex ? undefined : cursor.match(/[0-7]{1,3}/y)?.[0];
  if (hex ?? octal) {
    const code = hex ? parseInt(hex, 16) : parseInt(octal!, 8);
    return code <= LAST_CODE ? code : cursor.refuse('there is no such character');
  }
  const code = cursor.next();
  const letter = String.fromCodePoint(code);
  if ('dDwWsS'.includes(letter)) return letter as Category;
  return CONTROLS[letter] ?? (/[a-z\d]/i.test(letter) ? cursor.refuse(`\\${letter} is not known`) : code);
}

function withBothCases(ranges: Range[], ascii: boolean): Range[] {
  const others = new Set<number>();
  for (const [first, last] of ranges) {
    for (let code = first; code <= Math.min(last, ascii ? 127 : LAST_FOLDED); code++) {
      const char = String.fromCharCode(code);
      for (const other of [char.toLowerCase(), char.toUpperCase()])
        if (other.length === 1 && other !== char) others.add(other.charCodeAt(0));
    }
  }
  return [...ranges, ...[...others].map((code): Range => [code, code])];
}
