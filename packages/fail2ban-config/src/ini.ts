import { printable, UsageError } from '@merlon/core';

/** By section, by lower-cased key, the value as it is written. */
export type Ini = Map<string, Map<string, string>>;

/** Reads the INI dialect of Python's configparser. `name` is for errors. */
export function parseIni(text: string, name: string): Ini {
  const sections = new Map<string, Map<string, string[]>>();
  let section: Map<string, string[]> | undefined;
  let value: { lines: string[]; indent: number } | undefined;
  for (const [index, raw] of text.split('\n').entries()) {
    const line = raw.split(/(?<=^|\s);/, 1)[0]!.trim();
    if (line === '' || line.startsWith('#')) continue;
    const indent = raw.search(/\S/);
    if (value && indent > value.indent) {
      value.lines.push(line);
      continue;
    }
    const close = line.startsWith('[') ? line.lastIndexOf(']') : -1;
    const mark = line.search(/[=:]/);
    if (close > 1) {
      const title = line.slice(1, close);
      sections.set(title, (section = sections.get(title) ?? new Map<string, string[]>()));
      value = undefined;
    } else if (section && mark > 0) {
      value = { lines: [line.slice(mark + 1).trim()], indent };
      section.set(line.slice(0, mark).trim().toLowerCase(), value.lines);
    } else {
      const fix = section
        ? 'is neither [section] nor key = value. Indent it if it continues the line above, or start it with #'
        : 'stands before any section. Put [DEFAULT] or another above it';
      throw new UsageError(`${name}:${index + 1}: "${printable(line.slice(0, 60))}" ${fix}.`);
    }
  }
  return new Map(
    [...sections].map(([title, keys]) => [
      title,
      new Map([...keys].map(([key, lines]) => [key, lines.join('\n').trim()])),
    ]),
  );
}

export function linesOf(value = ''): string[] {
  return value
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
}

export function isTrue(value = ''): boolean {
  return /^(?:1|on|true|yes)$/i.test(value);
}
