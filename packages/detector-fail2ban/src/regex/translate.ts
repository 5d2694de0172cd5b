import { allOf, childrenOf, widthOf, type CharSet, type Node, type Place, type Syntax } from './syntax.js';

const LATIN_SPACE = String.raw`\t-\r\x1c-\x20\x85\xa0`;
/** What `\d`, `\w` and `\s` stand for. */
const CATEGORIES = {
  ascii: { d: '0-9', w: '\\w', s: '\\t-\\r ' },
  latin: { d: '0-9', w: String.raw`\w\xaa\xb2\xb3\xb5\xb9\xba\xbc-\xbe\xc0-\xd6\xd8-\xf6\xf8-\xff`, s: LATIN_SPACE },
  wide: {
    d: '\\p{Nd}',
    w: '\\p{L}\\p{N}_',
    s: String.raw`${LATIN_SPACE}\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000`,
  },
};
const PLACES: Partial<Record<Place, string>> = {
  start: '^',
  end: '$',
  'last-line-end': String.raw`(?=\n?$)`,
  'line-start': String.raw`(?<![^\n])`,
  'line-end': String.raw`(?![^\n])`,
};

export interface Translation {
  regex: RegExp;
  /** For each group of the original, its number here. */
  numbers: number[];
}

/**
 * The same in JavaScript. Without `wide` it is right for Latin-1 text only, and far quicker to compile.
 * Groups with no name capture only if the pattern itself asks about them.
 */
export function translate({ root, names }: Syntax, wide: boolean): Translation {
  const asked = askedIn(root);
  const numbers = [0];
  let count = 0;

  // JavaScript has no test for whether a group took part. But a reference to one that did not matches
  // the empty text, even at the very end, where a reference to one that took something cannot.
  const isUnset = (index: number): string => `(?=\\${numbers[index]})(?=[^]*$\\${numbers[index]})`;

  function emit(node: Node): string {
    switch (node.type) {
      case 'char':
        return escaped(node.code, wide);
      case 'set':
        return setSource(node, wide);
      case 'place':
        return PLACES[node.place] ?? boundary(node.place === 'boundary', `[${categoriesOf(node.ascii, wide).w}]`);
      case 'sequence':
        return node.parts.map(emit).join('');
      case 'choice':
        return `(?:${node.parts.map(emit).join('|')})`;
      case 'group': {
        if (!names[node.index] && !asked.has(node.index)) return `(?:${emit(node.body)})`;
        numbers[node.index] = ++count;
        return `(${emit(node.body)})`;
      }
      case 'repeat':
        return `(?:${emit(node.body)}){${node.min},${node.max === Infinity ? '' : node.max}}${node.lazy ? '?' : ''}`;
      case 'look':
        return `(?${node.behind ? '<' : ''}${node.negated ? '!' : '='}${emit(node.body)})`;
      case 'atomic': {
        const number = ++count;
        return `(?=(${emit(node.body)}))(?:\\${number})`;
      }
      case 'reference':
        return `(?!${isUnset(node.index)})(?:\\${numbers[node.index]})`;
      case 'condition':
        return `(?:(?!${isUnset(node.index)})${emit(node.parts[0])}|${isUnset(node.index)}${emit(node.parts[1])})`;
    }
  }

  // V8 also tries to start between the halves of a wide character, where nothing but an empty match can be found.
  return { regex: wide ? new RegExp(`(?=[^]|$)(?:${emit(root)})`, 'u') : new RegExp(emit(root)), numbers };
}

/**
 * Whether JavaScript's engine could come to another result than Python's. It forgets the groups of a loop at each
 * turn, refuses a turn that takes nothing, matches a look-behind from right to left, and has no flags for a part.
 */
export function differsInJavaScript({ root, names }: Syntax): boolean {
  const asked = askedIn(root);
  const matters = (node: Node): boolean =>
    node.type === 'group' && (asked.has(node.index) || Boolean(names[node.index]));
  return allOf(root).some((node) => {
    if (node.type === 'reference') return node.anyCase;
    if (node.type === 'group') return asked.has(node.index) && widthOf(node)[0] === 0;
    if (node.type === 'look')
      return node.behind && allOf(node).some((part) => part.type === 'atomic' || 'index' in part);
    if (node.type !== 'repeat') return false;
    const hasGroups = allOf(node.body).some(matters);
    if (widthOf(node.body)[0] === 0 && node.min < node.max) return hasGroups || mayPreferNothing(node.body);
    return hasGroups && node.max > 1;
  });
}

function askedIn(root: Node): Set<number> {
  return new Set(allOf(root).flatMap((node) => ('index' in node && node.type !== 'group' ? node.index : [])));
}

/** Whether it may try to take nothing before it has tried all else. */
function mayPreferNothing(node: Node): boolean {
  if (widthOf(node)[0] > 0) return false;
  if (node.type === 'repeat' && node.lazy) return true;
  if (node.type === 'choice' && node.parts.slice(0, -1).some((part) => widthOf(part)[0] === 0)) return true;
  return node.type !== 'look' && childrenOf(node).some(mayPreferNothing);
}

export function setSource({ ranges, categories, negated, ascii }: CharSet, wide: boolean): string {
  const members = categoriesOf(ascii, wide);
  const listed = [
    ...ranges
      .filter(([first]) => wide || first < 256)
      .map(([first, last]) => escaped(first, wide) + (last > first ? `-${escaped(last, wide)}` : '')),
    ...categories.map((letter) => members[letter as 'd'] ?? ''),
  ].join('');
  const opposites = categories.filter((letter) => letter < 'a').map((letter) => members[letter.toLowerCase() as 'd']);
  if (opposites.length === 0) return `[${negated ? '^' : ''}${listed}]`;
  if (opposites.length === 1 && listed === '') return `[${negated ? '' : '^'}${opposites[0]}]`;
  return `(?:(?${negated ? '!' : '='}[${listed}]|${opposites.map((inner) => `[^${inner}]`).join('|')})[^])`;
}

function categoriesOf(ascii: boolean, wide: boolean): typeof CATEGORIES.ascii {
  return CATEGORIES[ascii ? 'ascii' : wide ? 'wide' : 'latin'];
}

function boundary(isWanted: boolean, word: string): string {
  return `(?${isWanted ? '=' : '!'}(?<=${word})(?!${word})|(?<!${word})${word})`;
}

function escaped(code: number, wide: boolean): string {
  if (code < 128 && /[\w ]/.test(String.fromCharCode(code))) return String.fromCharCode(code);
  return wide ? `\\u{${code.toString(16)}}` : `\\u${Math.min(code, 0xffff).toString(16).padStart(4, '0')}`;
}
