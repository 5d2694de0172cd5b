import type { IncomingMessage, ServerResponse } from 'node:http';
import { safeJson } from '@merlon/core';

const LONGEST_BODY = 16 * 1024;

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'no-store',
};

const HEADERS_BY_STATUS: Record<number, Record<string, string>> = {
  401: { 'WWW-Authenticate': 'Bearer realm="merlon"' },
  413: { Connection: 'close' },
  429: { 'Retry-After': '1' },
};

export interface Reply {
  type: string;
  body: string | Buffer;
}

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** JSON with markup and invisible characters escaped, so that it is safe to show in a terminal. */
export function json(value: unknown): Reply {
  const text = safeJson(value).replaceAll('<', '\\u003c').replaceAll('>', '\\u003e');
  return { type: 'application/json; charset=utf-8', body: `${text}\n` };
}

export function send(response: ServerResponse, status: number, { type, body }: Reply): void {
  const content = { 'Content-Type': type, 'Content-Length': Buffer.byteLength(body) };
  response.writeHead(status, { ...HEADERS, ...HEADERS_BY_STATUS[status], ...content }).end(body);
}

export async function readJson(request: IncomingMessage): Promise<unknown> {
  if (!/^application\/json\s*(?:;|$)/i.test(request.headers['content-type'] ?? ''))
    throw new HttpError(415, 'Send JSON, with "Content-Type: application/json".');
  const body = await new Promise<Buffer>((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    request.on('data', (chunk: Buffer) => {
      if ((length += chunk.length) <= LONGEST_BODY) chunks.push(chunk);
      else reject(new HttpError(413, 'The request is over 16 KB. Split it.'));
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(new HttpError(400, 'The request was cut short.')));
  });
  try {
    return JSON.parse(body.toString());
  } catch {
    throw new HttpError(400, 'The body is not JSON.');
  }
}
