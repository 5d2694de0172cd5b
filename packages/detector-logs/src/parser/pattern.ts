import { linearRegExp } from '@merlon/core';
import { namesNumber } from './number-blindness.js';
import { alternatives, firstCharacters, longestLiteral, tokenize } from './regex-syntax.js';

// The guards on either side keep a wildcard from eating a digit, and a host name from passing for an address.
const IPV4 = String.raw`(?:::[fF]{4}:)?\d{1,3}(?:\.\d{1,3}){3}`;
const IPV6 = String.raw`[\da-fA-F]{0,4}(?::[\da-fA-F]{0,4}){2,7}(?:%[\w.-]+)?`;

const PLACEHOLDERS = {
  address: String.raw`(?<![\da-fA-F.])(?:${IPV4}|${IPV6})(?![\da-fA-F]|\.\w)`,
  user: '.*',
  port: String.raw`\d{1,5}`,
  count: String.raw`\d{1,6}`,
  /** Ties the lines of one connection together. */
  id: String.raw`[\w+/=.-]+`,
  /** For a time stamp that is not at the start of the line. */
  time: '.+?',
};

// V8's linear engine, which is the net under a site's patterns, has no lookarounds and few counted repeats.
const LINEAR_PLACEHOLDERS = {
  ...PLACEHOLDERS,
  address: String.raw`(?:::[fF]{4}:|\b)\d+\.\d+\.\d+\.\d+\b|[\da-fA-F]*:[\da-fA-F]*(?::[\da-fA-F]*)+`,
};

export type Field = keyof typeof PLACEHOLDERS;
export type Fields = Record<Field, string | undefined>;

export const FIELDS = Object.keys(PLACEHOLDERS) as Field[];
const FIELD_BY_TOKEN = new Map(FIELDS.flatMap((name) => [`<${name}>`, `(?<${name}>`].map((token) => [token, name])));

export function noFields(): Fields {
  return { address: undefined, user: undefined, port: undefined, count: undefined, id: undefined, time: undefined };
}

export function portOf(text: string | undefined): number | undefined {
  return text === undefined ? undefined : parseInt(text) || 0;
}

/** What a rule holds messages against. */
export interface Matcher {
  readonly source: string;
  /** It treats alike all numbers that have as many digits. */
  readonly isNumberBlind?: boolean;
  mayStartWith(code: number): boolean;
  /** Adds what it captures to `fields`, and gives the length of the match, or -1. */
  match(text: string, fields: Fields): number;
}

/** A regular expression with placeholders, such as `<address>`, made ready for the hot path. */
export class Pattern implements Matcher {
  readonly source: string;
  readonly regex: RegExp;
  readonly isNumberBlind: boolean;
  // Asked before the regex runs: the characters that a match can start with or, failing that, text that it must hold.
  readonly #first: string | undefined;
  readonly #literal: string;
  // By number, since V8 builds a slow dictionary for each match of a pattern that has named groups.
  readonly #groups: { index: number; field: Field }[] = [];
  // With nothing to capture or to measure, a test is quicker.
  readonly #isBare: boolean;

  /** It matches from the start of the text: all of it if `whole`, or else as far as it goes. */
  constructor(pattern: RegExp | string, { whole, linear = false }: { whole: boolean; linear?: boolean }) {
    const { source, ignoreCase } = typeof pattern === 'string' ? new RegExp(pattern) : pattern;
    const written = tokenize(source);
    const translated = this.#translate(written, linear ? LINEAR_PLACEHOLDERS : PLACEHOLDERS);
    this.source = source;
    this.isNumberBlind = !namesNumber(written, whole);
    this.#isBare = whole && this.#groups.length === 0;
    const tokens = tokenize(translated);
    const body = this.#isBare ? alternatives(tokens).map(toTest).join('|') : `(?:${translated})${whole ? '$' : ''}`;
    this.regex = (linear ? linearRegExp : RegExp)(`^(?:${body})`, ignoreCase ? 'is' : 's');
    this.#first = ignoreCase ? undefined : firstCharacters(tokens);
    this.#literal = ignoreCase || this.#first !== undefined ? '' : longestLiteral(tokens);
  }

  has(field: Field): boolean {
    return this.#groups.some((group) => group.field === field);
  }

  mayStartWith(code: number): boolean {
    return this.#first?.includes(String.fromCharCode(code)) ?? true;
  }

  test(text: string): boolean {
    return (this.#literal === '' || text.includes(this.#literal)) && this.regex.test(text);
  }

  match(text: string, fields: Fields): number {
    if (this.#literal !== '' && !text.includes(this.#literal)) return -1;
    if (this.#isBare) return this.regex.test(text) ? text.length : -1;
    const match = this.regex.exec(text);
    if (!match) return -1;
    for (const { index, field } of this.#groups) {
      const value = match[index];
      if (value === undefined) continue;
      // Named stores for the common fields are several times quicker than a computed one.
      if (field === 'address') fields.address = value;
      else if (field === 'user') fields.user = value;
      else if (field === 'port') fields.port = value;
      else fields[field] = value;
    }
    return match[0].length;
  }

  #translate(tokens: string[], placeholders: typeof PLACEHOLDERS): string {
    let index = 0;
    const translated = tokens.map((token) => {
      if (token.length === 1 && token !== '(') return token;
      const field = FIELD_BY_TOKEN.get(token);
      if (field || token === '(' || /^\(\?<\w/.test(token)) index++;
      if (!field) return token;
      this.#groups.push({ index, field });
      return token[0] === '(' ? '(' : `(${placeholders[field]})`;
    });
    return translated.join('');
  }
}

// A last wildcard fits whatever is left, so that need not be read.
function toTest(tokens: readonly string[]): string {
  return tokens.at(-2) === '.' && tokens.at(-1) === '*' ? tokens.slice(0, -2).join('') : `${tokens.join('')}$`;
}
