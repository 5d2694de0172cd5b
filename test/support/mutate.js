const ODD = [
  '\0',
  '\r',
  '\x1b[2J',
  '"',
  '\\',
  '[',
  ']',
  '(',
  ')',
  ':',
  '::',
  '.',
  '/',
  '-',
  ' ',
  '%',
  '€',
  '\ud800',
  '9e99',
];

/** Spoils a text in a few places, with pieces of itself, of `others`, and with odd characters. */
export function mutate(random, text, others) {
  let result = text;
  for (let changes = 1 + random(4); changes > 0; changes--) {
    const at = random(result.length + 1);
    const other = others[random(others.length)];
    const from = random(other.length);
    const piece = other.slice(from, from + 1 + random(30));
    const insert = [ODD[random(ODD.length)], piece, piece.repeat(random(20) ? 2 : 1 + random(2000)), ''][random(4)];
    result = result.slice(0, at) + insert + result.slice(at + [0, 1, random(20)][random(3)]);
  }
  return result;
}
