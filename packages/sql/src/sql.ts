export type Value = string | number | null;

export interface Sql {
  /** Each value stands as a `?`, and names that a database reserves stand in double quotes. */
  text: string;
  values: Value[];
}

/** Builds a statement in which every value is a parameter. Only another `Sql` becomes part of the text. */
export function sql(strings: TemplateStringsArray, ...parts: (Sql | Value)[]): Sql {
  const built: Sql = { text: strings[0]!, values: [] };
  for (const [index, part] of parts.entries()) {
    const { text, values } = part !== null && typeof part === 'object' ? part : { text: '?', values: [part] };
    built.text += text + strings[index + 1]!;
    for (const value of values) built.values.push(value);
  }
  return built;
}

/** Names of tables and columns, from the code and never from input. */
export function named(...names: string[]): Sql {
  return { text: names.map((name) => `"${name}"`).join(), values: [] };
}

export function joined(parts: readonly Sql[], joint: 'AND' | 'OR' | 'UNION ALL' | ','): Sql {
  return { text: parts.map(({ text }) => text).join(` ${joint} `), values: parts.flatMap(({ values }) => values) };
}

export function allOf(conditions: (Sql | false | undefined)[]): Sql {
  return joined([sql`TRUE`, ...conditions.flatMap((condition) => condition || [])], 'AND');
}

export function oneOf(column: Sql, values: readonly Value[]): Sql {
  if (values.length === 0) return sql`FALSE`;
  return { text: `${column.text} IN (${values.map(() => '?').join()})`, values: [...values] };
}

/** Queries may come straight from a request, so a name is looked up and never put into the text. */
export function pick<T>(choices: Record<string, T>, name: string, what: string): T {
  if (Object.hasOwn(choices, name)) return choices[name]!;
  throw new RangeError(`${what} must be one of ${Object.keys(choices).join(', ')}.`);
}
