import { UsageError } from '@merlon/core';
import { charOf, readEscape, readSet, setOf } from './characters.js';
import { Cursor } from './cursor.js';
import { widthOf, type Node, type Place, type Syntax } from './syntax.js';

const LONGEST = 100_000;
const DEEPEST = 100;
const MOST_GROUPS = 500;
const ESCAPED_PLACES: Record<string, Place> = { A: 'start', Z: 'end', z: 'end', b: 'boundary', B: 'no-boundary' };
const COUNTS: Record<string, [number, number]> = { '*': [0, Infinity], '+': [1, Infinity], '?': [0, 1] };

/** Reads a regular expression as Python does. Flags such as `(?i)` hold for all of it, wherever they stand. */
export function parsePython(source: string, flags = ''): Syntax {
  if (source.length > LONGEST) throw new UsageError(`it is over ${LONGEST} characters long.`);
  const parser = new Parser(source, flags);
  const syntax = parser.parse();
  return parser.flags === flags ? syntax : parsePython(source, parser.flags);
}

class Parser {
  /** Those of the whole pattern. */
  flags: string;
  readonly #cursor: Cursor;
  readonly #names: Syntax['names'] = [undefined];
  readonly #closed = new Set<number>();
  #depth = 0;

  constructor(source: string, flags: string) {
    this.#cursor = new Cursor(source);
    this.flags = flags;
  }

  parse(): Syntax {
    const root = choiceOf(this.#branches(this.flags));
    if (this.#cursor.take(')')) this.#cursor.refuse('a ) closes nothing');
    return { root, names: this.#names };
  }

  #branches(flags: string): Node[] {
    const branches = [this.#sequence(flags)];
    while (this.#cursor.take('|')) branches.push(this.#sequence(flags));
    return branches;
  }

  #sequence(flags: string): Node {
    const cursor = this.#cursor;
    const parts: Node[] = [];
    let mayRepeat = false;
    while (!cursor.isAtEnd && !cursor.sees('|') && !cursor.sees(')')) {
      if (cursor.match(/\(\?#[^)]*\)/y) ?? (flags.includes('x') && cursor.match(/\s+|#.*/y))) continue;
      const added = cursor.match(/\(\?([aiLmsux]+)\)/y)?.[1];
      const count = added ? null : cursor.match(/([*+?]|\{(?!\})(\d*)(,?)(\d*)\})([?+]?)/y);
      if (added) this.flags = [...new Set(this.flags + added)].join('');
      else if (count) parts.push(this.#repeat(mayRepeat ? parts.pop()! : cursor.refuse('nothing to repeat'), count));
      else parts.push(this.#atom(flags));
      mayRepeat = !added && !count;
    }
    return parts.length === 1 ? parts[0]! : { type: 'sequence', parts };
  }

  #repeat(body: Node, [, sign, least, comma, most, mood]: RegExpExecArray): Node {
    const [min, max] = COUNTS[sign!] ?? [Number(least), Number(comma ? most || Infinity : least)];
    if (min > max) this.#cursor.refuse('a count runs backwards');
    const repeat: Node = { type: 'repeat', min, max, body, lazy: mood === '?' };
    return mood === '+' ? { type: 'atomic', body: repeat } : repeat;
  }

  #atom(flags: string): Node {
    const cursor = this.#cursor;
    const place = (place: Place): Node => ({ type: 'place', place, ascii: flags.includes('a') });
    if (cursor.take('(')) return this.#group(flags);
    if (cursor.take('[')) return readSet(cursor, flags);
    if (cursor.take('.')) return setOf({ negated: true, ranges: flags.includes('s') ? [] : [[10, 10]] }, '');
    if (cursor.take('^')) return place(flags.includes('m') ? 'line-start' : 'start');
    if (cursor.take('$')) return place(flags.includes('m') ? 'line-end' : 'last-line-end');
    if (!cursor.take('\\')) return charOf(cursor.next(), flags);
    const letter = cursor.match(/[AZzbB]/y)?.[0];
    if (letter) return place(ESCAPED_PLACES[letter]!);
    const number = cursor.match(/(?![0-7]{3})[1-9]\d?/y)?.[0];
    if (number) return { type: 'reference', index: this.#indexOf(number), anyCase: flags.includes('i') };
    const escaped = readEscape(cursor);
    return typeof escaped === 'number' ? charOf(escaped, flags) : setOf({ categories: [escaped] }, flags);
  }

  #group(flags: string): Node {
    const cursor = this.#cursor;
    const body = (inner = flags): Node => choiceOf(this.#enclosed(inner));
    let match;
    if ((match = cursor.match(/(?!\?)|\?P?<([A-Za-z_]\w*)>/y))) {
      const index = this.#names.push(match[1]) - 1;
      if (index > MOST_GROUPS) cursor.refuse(`it has over ${MOST_GROUPS} groups`);
      const group: Node = { type: 'group', index, body: body() };
      this.#closed.add(index);
      return group;
    }
    if ((match = cursor.match(/\?([aiLmsux]*)(?:-([imsx]+))?:/y))) {
      const [, on = '', off = ''] = match;
      return body([...new Set(flags + on)].filter((flag) => !off.includes(flag)).join(''));
    }
    if ((match = cursor.match(/\?(<?)([=!])/y))) {
      const look: Node = { type: 'look', behind: match[1] === '<', negated: match[2] === '!', body: body() };
      const [least, most] = look.behind ? widthOf(look.body) : [0, 0];
      return least === most ? look : cursor.refuse('a look-behind must have a fixed width');
    }
    if (cursor.take('?>')) return { type: 'atomic', body: body() };
    if ((match = cursor.match(/\?P=(\w+)\)/y)))
      return { type: 'reference', index: this.#indexOf(match[1]!), anyCase: flags.includes('i') };
    const index = this.#indexOf((cursor.match(/\?\((\w+)\)/y) ?? cursor.refuse('this kind of group is not known'))[1]!);
    const [yes, no = { type: 'sequence', parts: [] } satisfies Node, more] = this.#enclosed(flags);
    return more ? cursor.refuse('a condition has over two branches') : { type: 'condition', index, parts: [yes!, no] };
  }

  #enclosed(flags: string): Node[] {
    if (++this.#depth > DEEPEST) this.#cursor.refuse(`groups are nested over ${DEEPEST} deep`);
    const branches = this.#branches(flags);
    this.#depth--;
    return this.#cursor.take(')') ? branches : this.#cursor.refuse('a ( is not closed');
  }

  #indexOf(name: string): number {
    const index = /^\d/.test(name) ? Number(name) : this.#names.lastIndexOf(name);
    return this.#closed.has(index) ? index : this.#cursor.refuse(`no group ${name} is closed before this`);
  }
}

function choiceOf(parts: Node[]): Node {
  return parts.length === 1 ? parts[0]! : { type: 'choice', parts };
}
