import { once } from 'node:events';
import { printable, safeJson } from '@merlon/core/basics';

// All text for people goes through here, since much of it was written by attackers.

export function print(...lines: string[]): void {
  printAll(lines);
}

export function printAll(lines: readonly string[]): void {
  if (lines.length > 0) process.stdout.write(`${lines.map(printable).join('\n')}\n`);
}

export function printError(message: string): void {
  process.stderr.write(`${message.split('\n').map(printable).join('\n')}\n`);
}

export function printJson(value: unknown): void {
  process.stdout.write(`${safeJson(value, 2)}\n`);
}

/** Like `printJson`, for an object that ends in lists which are too long to hold as one text. */
export async function printJsonWithLists(head: object, lists: Record<string, Iterable<unknown>>): Promise<void> {
  let text = safeJson(head, 2).slice(0, -2);
  for (const [name, items] of Object.entries(lists)) {
    let separator = '';
    text += `,\n  "${name}": [`;
    for (const item of items) {
      text += `${separator}\n    ${safeJson(item, 2).replaceAll('\n', '\n    ')}`;
      separator = ',';
      if (text.length < 65_536) continue;
      await writeOut(text);
      text = '';
    }
    text += separator ? '\n  ]' : ']';
  }
  await writeOut(`${text}\n}\n`);
}

/** Waits for a slow reader. */
export async function writeOut(text: string): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}
