import { FIELDS, type Field, type Fields, type Matcher } from '../parser/pattern.js';

type Scalar = string | number | boolean;

/** For each field, the key that holds it; and the values that some keys must have. A dot leads into an object. */
export type JsonRule = Partial<Record<Field, string>> & { where: Record<string, Scalar | Scalar[]> };

// Each of a parser's rules asks about the same line in turn.
let last: { text: string; value: unknown } = { text: '', value: undefined };

/** Matches a message that is a JSON object. Text inside one value can never be taken for another. */
export class JsonMatcher implements Matcher {
  readonly source: string;
  readonly #rule: JsonRule;

  constructor(rule: JsonRule) {
    this.source = JSON.stringify(rule.where);
    this.#rule = rule;
  }

  mayStartWith(code: number): boolean {
    return String.fromCharCode(code) === '{';
  }

  match(text: string, fields: Fields): number {
    if (text !== last.text) last = { text, value: parse(text) };
    const fits = ([key, wanted]: [string, Scalar | Scalar[]]): boolean =>
      [wanted].flat().some((value) => String(value) === textAt(last.value, key));
    if (last.value === undefined || !Object.entries(this.#rule.where).every(fits)) return -1;
    for (const field of FIELDS) {
      const key = this.#rule[field];
      if (key !== undefined) fields[field] = textAt(last.value, key);
    }
    // Many programs log the client as 192.0.2.1:4000 or [2001:db8::1]:4000.
    fields.address = fields.address?.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
    if (!/^\d{1,6}$/.test(fields.count ?? '')) fields.count = undefined;
    return text.length;
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function textAt(object: unknown, path: string): string | undefined {
  const child = (parent: unknown, key: string): unknown =>
    typeof parent === 'object' && parent !== null && Object.hasOwn(parent, key)
      ? (parent as Record<string, unknown>)[key]
      : undefined;
  const value = child(object, path) ?? path.split('.').reduce(child, object);
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
    ? String(value)
    : undefined;
}
