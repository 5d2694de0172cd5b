import { isMap, type ConfigFile } from '@merlon/core/basics';
import { originOf, variablesIn } from '@merlon/core/host';
import type { Call } from '../command-spec.js';
import { jsonSchemaFor } from '../config/json-schema.js';
import { loadConfig } from '../config/load-config.js';
import { shown } from '../config/shown-value.js';
import { table } from '../output/format.js';
import { printAll, printJson } from '../output/print.js';

type Path = (string | number)[];

interface Row {
  text: string;
  path: Path;
  origin: string;
}

export async function config({ flags }: Call<{ json?: boolean; schema?: boolean }>): Promise<void> {
  if (flags.schema) return printJson(await jsonSchemaFor(flags.config));
  const { file, stateDir, plugins } = await loadConfig(flags.config, 'run');
  const written = file.content as { plugins?: Record<string, unknown> };
  const named = Object.keys(written.plugins ?? {});
  // The loader keeps the config's order, and puts the plugins that it adds after those.
  const added = plugins.slice(named.filter((key) => written.plugins![key] !== false).length);
  const content = {
    stateDir,
    ...written,
    plugins: { ...written.plugins, ...Object.fromEntries(added.map(({ name, written }) => [name, written])) },
  };
  const origin = (path: Path, value: unknown): string => {
    const isDefault = path[0] === 'plugins' ? !named.includes(String(path[1])) : !(path[0]! in written);
    return isDefault ? 'default' : originText(file, path, value);
  };
  const rows = rowsOf(content, [], file, origin);
  if (!flags.json) return printAll(table(rows.map(({ text, origin }) => [text, origin && `# ${origin}`])));
  const origins = Object.fromEntries(rows.flatMap(({ path, origin }) => (origin ? [[path.join('.'), origin]] : [])));
  printJson({ config: shownTree(content, [], file), origins });
}

function rowsOf(value: object, at: Path, file: ConfigFile, originAt: (path: Path, value: unknown) => string): Row[] {
  const indent = '  '.repeat(at.length);
  return entriesOf(value).flatMap(([key, inner]): Row[] => {
    const path = [...at, key];
    const label = typeof key === 'number' ? '-' : `${/^[\w./][\w./-]*$/.test(key) ? key : JSON.stringify(key)}:`;
    if (entriesOf(inner).length > 0)
      return [{ text: indent + label, path, origin: '' }, ...rowsOf(inner as object, path, file, originAt)];
    return [
      { text: `${indent}${label} ${JSON.stringify(shown(inner, path, file))}`, path, origin: originAt(path, inner) },
    ];
  });
}

function entriesOf(value: unknown): [string | number, unknown][] {
  return Array.isArray(value)
    ? [...value.entries()]
    : isMap(value)
      ? Object.entries(value).filter(([, inner]) => inner !== undefined)
      : [];
}

function originText(file: ConfigFile, path: Path, value: unknown): string {
  return [
    originOf(file, path).name,
    ...(typeof value === 'string' ? variablesIn(value).map((name) => `$${name}`) : []),
  ].join(', ');
}

function shownTree(value: unknown, path: Path, file: ConfigFile): unknown {
  const entries = entriesOf(value).map(([key, inner]) => [key, shownTree(inner, [...path, key], file)] as const);
  if (entries.length === 0) return shown(value, path, file);
  return Array.isArray(value) ? entries.map(([, inner]) => inner) : Object.fromEntries(entries);
}
