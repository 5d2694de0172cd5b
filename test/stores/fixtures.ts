import { fileURLToPath } from 'node:url';

/** Files as released versions made them. Add one for each new format, and never make one again. */
export const fixture = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

/** An export of sqlite-2.db. */
export const EXPORT = fixture('export-1.jsonl');

/** The rows of an export, by table. */
export function rowsOf(text: string) {
  const tables = {};
  for (const [table, row] of text
    .trimEnd()
    .split('\n')
    .slice(1, -1)
    .map((line) => JSON.parse(line)))
    (tables[table] ??= []).push(row);
  return tables;
}
