// An escape, a class, a named group, any other opening, a word in angle brackets, a repeat count, or one character.
const TOKEN =
  /\\(?:x\w\w|u\w{4}|c\w|k<\w+>|\d+|.)|\[(?:\\.|[^\]\\])*\]|\(\?<\w+>|\((?:\?<?[:=!])?|<\w+>|\{\d+(?:,\d*)?\}|./gs;

const QUANTIFIER = /^(?:[*+?]|\{\d.*)$/;

/** Splits the source of a regular expression into its smallest meaningful parts. */
export function tokenize(source: string): string[] {
  return source.match(TOKEN) ?? [];
}

/** The longest plain text that every match holds. */
export function longestLiteral(tokens: readonly string[]): string {
  const [only, ...others] = alternatives(tokens);
  if (others.length > 0) return '';
  const runs = [''];
  for (const { tokens, optional, repeated } of items(only!)) {
    const text = optional ? undefined : plainText(tokens[0]!);
    if (text !== undefined) runs[runs.length - 1] += text;
    if (text === undefined || repeated) runs.push('');
  }
  return runs.reduce((longest, text) => (text.length > longest.length ? text : longest));
}

/** The characters that a match can start with, where the pattern starts with plain text or a choice of such. */
export function firstCharacters(tokens: readonly string[]): string | undefined {
  const firsts = alternatives(tokens).map((alternative) => {
    const start = plainText(alternative[0] ?? '');
    if (start !== undefined && !QUANTIFIER.test(alternative[1] ?? '')) return start[0];
    let characters = '';
    for (const { tokens, optional } of items(alternative)) {
      const opening = tokens[0]!;
      if (opening === '^' || /^\(\?<?[=!]/.test(opening)) continue;
      const first = opening[0] === '(' ? firstCharacters(tokens.slice(1, -1)) : plainText(opening)?.[0];
      if (first === undefined) return undefined;
      characters += first;
      if (!optional) return characters;
    }
    return undefined;
  });
  return firsts.includes(undefined) ? undefined : firsts.join('');
}

/** One token or one whole group, and what its quantifier allows. */
export interface Item {
  tokens: string[];
  optional: boolean;
  repeated: boolean;
  /** The number in `{3}` or `{3,}`. */
  least: number;
}

export function alternatives(tokens: readonly string[]): string[][] {
  const found: string[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += depthChange(token);
    if (token === '|' && depth === 0) found.push([]);
    else found.at(-1)!.push(token);
  }
  return found;
}

export function items(tokens: readonly string[]): Item[] {
  const found: Item[] = [];
  let depth = 0;
  let quantified = false;
  for (const token of tokens) {
    const last = found.at(-1);
    const isQuantifier = depth === 0 && QUANTIFIER.test(token);
    if (depth > 0) last!.tokens.push(token);
    else if (!isQuantifier) found.push({ tokens: [token], optional: false, repeated: false, least: 1 });
    // A second quantifier only makes the first lazy.
    else if (!quantified)
      Object.assign(last!, {
        optional: /^(?:[*?]|\{0)/.test(token),
        repeated: token !== '?',
        least: parseInt(token.slice(1)) || 1,
      });
    quantified = isQuantifier;
    depth += depthChange(token);
  }
  return found;
}

export function plainText(token: string): string | undefined {
  return /^(?:\\\W|[^\\.^$([]|<\w+>)$/.test(token) ? token.replace(/^\\/, '') : undefined;
}

function depthChange(token: string): number {
  return token[0] === '(' ? 1 : token === ')' ? -1 : 0;
}
