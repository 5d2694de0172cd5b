// V8 copies a shorter one by itself.
const SHORTEST_SLICE = 13;
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;
const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** A copy of a slice. V8 keeps the whole parent string alive for as long as a plain slice of it lives. */
export function detach(text: string): string {
  return text.length < SHORTEST_SLICE ? text : ` ${text}`.slice(1);
}

/** Spells out the characters that could move a terminal's cursor, end a line or reorder text. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => {
    const code = character.codePointAt(0)!;
    return code < 256 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u{${code.toString(16)}}`;
  });
}

/** JSON that a terminal can show. `JSON.stringify` leaves DEL, the C1 controls and the marks that reorder text as they are. */
export function safeJson(value: unknown, indent?: number): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const json = JSON.stringify(value, undefined, indent);
  return json.replace(/[^\n -~]+/g, (run) => run.replace(UNPRINTABLE, (character) => character.replace(/./gs, escape)));
}

/** For text in HTML or XML, and for values in quotes there. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character]!);
}
