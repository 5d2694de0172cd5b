import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { codeOf, escapeMarkup, z } from '@merlon/core';

type Reference = { env: string } | { file: string };

export type Secret = string | Reference;

// Shorter parts of a URL or a header are too common in other text to hide.
const SHORTEST_PART = 4;

export const secretSchema = z
  .custom<Secret>(
    (value) => (typeof value === 'string' ? value !== '' : isReference(value)),
    'must be text in quotes, { env: NAME } or { file: path }.',
  )
  .meta({
    // A custom check has no JSON Schema of its own.
    writeOnly: true,
    anyOf: [
      { type: 'string' },
      ...['env', 'file'].map((key) => ({
        type: 'object',
        properties: { [key]: { type: 'string' } },
        required: [key],
        additionalProperties: false,
      })),
    ],
  });

export function isReference(value: unknown): value is Reference {
  if (typeof value !== 'object' || value === null || Object.keys(value).length !== 1) return false;
  const { env, file } = value as Record<string, unknown>;
  return typeof env === 'string' ? /^[a-z_]\w*$/i.test(env) : typeof file === 'string' && file !== '';
}

/** Reads the secrets of one delivery, and remembers them, to take them out of whatever the server says. */
export class Secrets {
  readonly #hidden = new Set<string>();

  /** Relative paths start from `folder`. */
  constructor(readonly folder: string) {}

  async reveal(secret: Secret): Promise<string> {
    const value = typeof secret === 'string' ? secret : await this.#lookUp(secret);
    this.hide(value);
    return value;
  }

  async readFile(path: string): Promise<string> {
    const full = resolve(this.folder, path);
    return readFile(full, 'utf8').catch((error: unknown) => {
      throw new Error(`${full} cannot be read (${codeOf(error)})`);
    });
  }

  /** Hides it in each spelling that a server is likely to echo. */
  hide(value: string): void {
    for (const text of [value, unescape(value)].filter(Boolean)) {
      const json = JSON.stringify(text).slice(1, -1);
      const form = new URLSearchParams({ '': text }).toString().slice(1);
      const base64 = Buffer.from(text).toString('base64').replace(/=+$/, '');
      const spellings = [text, json, json.replaceAll('/', '\\/'), form, encodeURIComponent(text), base64];
      for (const spelling of [...spellings, escapeMarkup(text)]) this.#hidden.add(spelling);
    }
  }

  /** For a URL, a header or a body, in which any part may be the key. */
  hideParts(value: string): void {
    const parameters = [...value.matchAll(/[^?&=]+=([^&]+)/g)].flatMap(([pair, alone]) => [pair, alone!]);
    const withoutNames = value.replace(/(?:^|[?&])\w+=(?=[^=&])|"\w+"\s*:|^https?:|\{message\}/g, ' ');
    for (const part of [...parameters, ...withoutNames.split(/[\s/?&:@"',;<>{}[\]]+/)]) {
      if (part.length >= SHORTEST_PART) this.hide(part);
    }
  }

  redact(text: string): string {
    if (this.#hidden.size === 0) return text;
    const patterns = [...this.#hidden].sort((a, b) => b.length - a.length).map(patternFor);
    return text.replace(new RegExp(patterns.join('|'), 'gi'), '***');
  }

  async #lookUp(reference: Reference): Promise<string> {
    if ('env' in reference) {
      const value = process.env[reference.env];
      if (!value) throw new Error(`the environment variable ${reference.env} is not set`);
      return value;
    }
    const value = (await this.readFile(reference.file)).replace(/^\uFEFF|[\r\n]+$/g, '');
    if (!value) throw new Error(`${resolve(this.folder, reference.file)} is empty`);
    return value;
  }
}

function patternFor(secret: string): string {
  const literal = secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  // A header's value of "1" must not eat into "HTTP 401".
  return secret.length < SHORTEST_PART ? `(?<!\\w)${literal}(?!\\w)` : literal;
}
