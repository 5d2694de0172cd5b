import { escapeMarkup } from '@merlon/core';
import { isReference, parseHttpUrl, revealHeaders } from '@merlon/alerts';
import type { HttpRequest, Secret, Secrets } from '@merlon/alerts';

const PLACEHOLDER = '{message}';
const JSON_TYPE = 'application/json';
const FORM_TYPE = 'application/x-www-form-urlencoded';

export const NO_PLACEHOLDER = `neither "url" nor "body" has "${PLACEHOLDER}" in it. Put it, in quotes, where the text goes`;

interface Gateway {
  url: Secret;
  method?: string;
  headers: Record<string, Secret>;
  body?: string | object;
  ca?: string;
}

/** False while a part that could hold it is still in the environment or a file. */
export function lacksPlaceholder({ url, body }: Pick<Gateway, 'url' | 'body'>): boolean {
  return !isReference(url) && !isReference(body) && !JSON.stringify([url, body]).includes(PLACEHOLDER);
}

export async function requestFor(gateway: Gateway, message: string, secrets: Secrets): Promise<HttpRequest> {
  const [url, body] = (await revealAll([gateway.url, gateway.body], secrets)) as [string, Gateway['body']];
  if (lacksPlaceholder({ url, body })) throw new Error(NO_PLACEHOLDER);
  if (/^\w+:\/\/[^/?]*\{message\}/.test(url)) throw new Error(`${PLACEHOLDER} must come after the host in "url"`);
  const request: HttpRequest = {
    method: gateway.method ?? (body === undefined ? 'GET' : 'POST'),
    url: parseHttpUrl(fill(url, encodeURIComponent(message)), secrets),
    headers: await revealHeaders(gateway.headers, secrets),
    ca: gateway.ca && (await secrets.readFile(gateway.ca)),
  };
  if (body === undefined) return request;
  const type = (request.headers['content-type'] ??= guessType(body));
  return { ...request, body: fill(templateOf(body, type), escapeFor(type, message)) };
}

/** Reads each `{ env }` and `{ file }` at any depth. Text written out may hold a key just as well. */
async function revealAll(value: unknown, secrets: Secrets): Promise<unknown> {
  if (value === PLACEHOLDER) return value;
  if (typeof value === 'string' || isReference(value)) {
    const text = await secrets.reveal(value);
    secrets.hideParts(text);
    return text;
  }
  if (typeof value !== 'object' || value === null) return value;
  const values = await Promise.all(Object.values(value).map((inner) => revealAll(inner, secrets)));
  return Array.isArray(value) ? values : Object.fromEntries(Object.keys(value).map((key, at) => [key, values[at]]));
}

function guessType(body: string | object): string {
  if (typeof body !== 'string' || /^\s*(?:\{\s*"|\[)/.test(body)) return JSON_TYPE;
  if (/^\s*</.test(body)) return 'application/xml';
  return body.includes('=') ? FORM_TYPE : 'text/plain';
}

function templateOf(body: string | object, type: string): string {
  if (typeof body === 'string') return body;
  if (/json/i.test(type)) return JSON.stringify(body);
  if (!/urlencoded/i.test(type)) throw new Error(`a "body" that is a map goes as ${JSON_TYPE} or ${FORM_TYPE}`);
  const form = new URLSearchParams(body as Record<string, string>).toString();
  return form.replaceAll(encodeURIComponent(PLACEHOLDER), PLACEHOLDER);
}

function escapeFor(type: string, message: string): string {
  if (/json/i.test(type)) return JSON.stringify(message).slice(1, -1);
  if (/xml/i.test(type)) return escapeMarkup(message);
  return /^text\/plain/i.test(type) ? message : encodeURIComponent(message);
}

function fill(template: string, text: string): string {
  return template.split(PLACEHOLDER).join(text);
}
