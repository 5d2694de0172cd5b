import { z } from '../zod.js';
import { UsageError } from '../errors.js';
import { suggest } from '../text/suggest.js';
import { mistake, type ConfigFile, type Path } from './config-file.js';
import { variablesIn, withEnvironment } from './environment.js';

const TYPE_NAMES: Record<string, string> = {
  array: 'a list, such as [a, b]',
  object: 'a map of keys and values',
  record: 'a map of keys and values',
  string: 'text. Put it in quotes',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
};

/** Parses a part of a config, or a flag's value, or throws with the file, key, value and fix of each mistake. */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  written: unknown,
  file: ConfigFile | string,
  at: Path = [],
): z.output<Schema> {
  const value = typeof file === 'string' ? written : withEnvironment(written, file, at);
  for (;;) {
    const result = schema.safeParse(value, { error: explain, jitless: true });
    if (result.success) return result.data;
    const issues = result.error.issues.flatMap(likeliest);
    if (issues.filter((issue) => retype(issue, written, value)).length > 0) continue;
    const lines = issues.map((issue) => {
      const path = [...at, ...issue.path];
      const text = valueAt(written, issue.path);
      const filled = String(valueAt(value, issue.path));
      // What came from the environment may be a secret, whatever its key.
      const message =
        typeof text === 'string' && variablesIn(text).length > 0
          ? issue.message.replaceAll(`"${filled}"`, `the value of ${text}`)
          : issue.message;
      return mistake(file, path, message, issue.code === 'unrecognized_keys' ? [...path, issue.keys[0]!] : path);
    });
    throw new UsageError(lines.join('\n'));
  }
}

function valueAt(value: unknown, path: Path): unknown {
  return path.reduce((parent, key) => (parent as Record<PropertyKey, unknown> | undefined)?.[key], value);
}

/** The environment holds only text. Where a number or a boolean is wanted, this makes it one, and says if it did. */
function retype({ code, path }: z.core.$ZodIssue, written: unknown, value: unknown): boolean {
  const [template, text] = [valueAt(written, path), valueAt(value, path)];
  if (code !== 'invalid_type' || typeof template !== 'string' || template === text || typeof text !== 'string')
    return false;
  if (path.length === 0 || !/^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?|true|false)$/.test(text)) return false;
  (valueAt(value, path.slice(0, -1)) as Record<PropertyKey, unknown>)[path.at(-1)!] = JSON.parse(text);
  return true;
}

// Of a union's branches, the one that the value got furthest into is the one that was meant.
function likeliest(issue: z.core.$ZodIssue): z.core.$ZodIssue[] {
  if (issue.code !== 'invalid_union') return [issue];
  const entered = (inner: z.core.$ZodIssue): boolean =>
    inner.path.length > 0 || !['invalid_type', 'invalid_value', 'invalid_union'].includes(inner.code);
  const branch = issue.errors.find((issues) => issues.some(entered));
  return branch?.flatMap(likeliest).map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] })) ?? [issue];
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  const isSecret = /pass|secret|token/i.test(String(issue.path?.at(-1)));
  const value = isSecret ? 'the value' : (JSON.stringify(issue.input)?.slice(0, 80) ?? 'nothing');
  switch (issue.code) {
    case 'unrecognized_keys': {
      const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
      return issue.keys.map((key) => `unknown key "${key}". ${suggest(key, known)}`).join(' Also ');
    }
    case 'invalid_type':
      return `${issue.input === undefined ? 'is missing. It must be' : `${value} is not`} ${TYPE_NAMES[issue.expected] ?? issue.expected}.`;
    case 'invalid_value':
      return `unknown value ${value}. ${suggest(String(issue.input), issue.values.map(String))}`;
    case 'invalid_union':
      return `${value} is none of the forms that this key takes. See docs/configuration.md.`;
    case 'too_small':
      return issue.origin === 'number'
        ? `${value} is too small. The least is ${issue.minimum}.`
        : `${value} is too short. Fill it in, or leave the key out.`;
    case 'too_big':
      return `${value} is too ${issue.origin === 'number' ? 'large' : 'long'}. The most is ${issue.maximum}.`;
    default:
      return undefined;
  }
}
