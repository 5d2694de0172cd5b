const LONGEST_NAME = 256;
const SUSPECT = /[\0\ud800-\udfff]/;
// With the flag `u`, the halves of a pair do not match.
const UNSTORABLE = /[\0\p{Surrogate}]/gu;

/** Databases refuse a NUL or half of a surrogate pair, or cut the text at it. */
export function storable<Text extends string | undefined>(text: Text): Text {
  return text !== undefined && SUSPECT.test(text) ? (text.replace(UNSTORABLE, '\ufffd') as Text) : text;
}

/** Text for a column with an index, which holds only so many bytes. */
export function storableName<Text extends string | undefined>(text: Text): Text {
  return storable(text?.slice(0, LONGEST_NAME) as Text);
}
