import { alternatives, items } from './regex-syntax.js';

// What may have matched the character before, as bits. The last says that a digit in the pattern may be part of a number.
const DIGIT = 1;
const NUMERIC = 2;
const NAMED = 4;

/** Whether it might tell apart two numbers or addresses of the same layout. A lone digit between words cannot. */
export function namesNumber(tokens: readonly string[], isWhole: boolean): boolean {
  if (tokens.some(isChoosy)) return true;
  if (!tokens.some(isDigit)) return false;
  // A prefix may stand before it and, unless it reads the whole, anything after it.
  return (follow(tokens, NUMERIC) & (isWhole ? NAMED : NAMED | DIGIT)) !== 0;
}

function follow(tokens: readonly string[], before: number): number {
  const ends = alternatives(tokens).map((alternative) =>
    items(alternative).reduce((state, { tokens, optional, repeated }) => {
      const once = step(tokens, state);
      return once | (repeated ? step(tokens, once) : 0) | (optional ? state : 0);
    }, before),
  );
  return ends.reduce((all, end) => all | end);
}

/** Over one token, or one whole group. */
function step(tokens: readonly string[], before: number): number {
  const token = tokens[0]!;
  if (/^\(\?<?[=!]/.test(token)) return tokens.some(isDigit) ? NAMED : before;
  if (token[0] === '(') return follow(tokens.slice(1, -1), before);
  if (/^(?:[$^]|\\[bB])$/.test(token)) return before;
  if (isDigit(token)) return before === 0 ? DIGIT : NAMED;
  const mayBeNumeric = /^(?:[.[]|\\[.dDSwW]|<\w)/.test(token);
  if (before & (mayBeNumeric ? NAMED | DIGIT : NAMED)) return NAMED;
  return mayBeNumeric ? NUMERIC : 0;
}

function isDigit(token: string): boolean {
  return token.length === 1 && token >= '0' && token <= '9';
}

/** A class with some digits in it, a character by its code, or what an earlier group matched. */
function isChoosy(token: string): boolean {
  return token.length > 1 && /^(?:\[.*\d|\\[\dkux])/s.test(token.replace('0-9', ''));
}
