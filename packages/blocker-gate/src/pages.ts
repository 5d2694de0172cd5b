import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { createRequire } from 'node:module';
import { escapeMarkup, formatDuration, MINUTE, type Ban, type Network } from '@merlon/core';
import type { Rule } from './offences.js';

const OWN_REASONS: Record<string, string> = {
  'gate:trap': 'It asked for a page that only scanners look for',
  'gate:challenge-failed': 'It failed the browser check again and again',
  'gate:rate': 'It made too many requests',
  'gate:churn': 'A program there keeps changing its disguise',
} satisfies Record<`gate:${Rule}`, string>;

/** The two pages. Each is one response, and loads nothing more. */
export class Pages {
  readonly #style = asset('page.css');
  // Browsers keep their own SHA-256 from pages on plain HTTP.
  readonly #script = `${readFileSync(createRequire(import.meta.url).resolve('js-sha256/build/sha256.min.js'), 'utf8')}\n${asset('solve.js')}`;
  readonly #policy = [
    "default-src 'none'",
    `style-src ${sourceOf(this.#style)}`,
    `script-src ${sourceOf(this.#script)}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'self'",
  ].join('; ');
  readonly #contact: string;

  constructor(contact: string | undefined) {
    this.#contact = contact === undefined ? 'the owner of this site' : escapeMarkup(contact);
  }

  /** Tells of the ban, of these, that ends last. */
  deny(response: ServerResponse, address: Network, bans: readonly Ban[], now: number): void {
    const ban = bans.filter(({ action }) => action !== 'challenge').sort((a, b) => b.until - a.until)[0];
    const browser = ban?.subject.browser;
    const facts = Object.entries({
      Why: ban && (OWN_REASONS[ban.rule] ?? ban.reason.replace(/^./, (first) => first.toUpperCase())),
      'How long': ban && lengthOf(ban, now),
      Address: address.toString(),
      Browser: browser,
    }).flatMap(([label, fact]) => (fact ? [`<dt>${label}</dt><dd>${escapeMarkup(fact)}</dd>`] : []));
    if (ban && ban.until < Infinity) response.setHeader('retry-after', Math.ceil((ban.until - now) / 1000));
    this.#send(
      response,
      'Access is blocked',
      `<p>This site is not taking requests from ${browser ? 'this browser' : 'your network address'}.</p>
<dl>${facts.join('')}</dl>
<p class="note">If this is a mistake, send these details to ${this.#contact}.</p>`,
    );
  }

  challenge(response: ServerResponse, challenge: object): void {
    this.#send(
      response,
      'Checking your browser',
      `<p>This site asks your browser to solve a small puzzle, to keep abusive programs out.</p>
<noscript><p class="alert">The check needs JavaScript. Turn it on for this site and reload the page.</p></noscript>
<progress aria-label="Checking" hidden></progress>
<p role="status" data-challenge="${escapeMarkup(JSON.stringify(challenge))}"></p>
<button type="button" hidden>Try again</button>
<p class="note">The check sets cookies for this site alone. If you cannot get past it, tell ${this.#contact}.</p>
<script>${this.#script}</script>`,
    );
  }

  #send(response: ServerResponse, title: string, body: string): void {
    const page = `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex"><link rel="icon" href="data:,"><title>${title}</title><style>${this.#style}</style></head>
<body><main><h1>${title}</h1>
${body}
</main></body></html>
`;
    response.writeHead(403, {
      'content-type': 'text/html; charset=utf-8',
      'content-length': Buffer.byteLength(page),
      'content-security-policy': this.#policy,
      'cache-control': 'no-store',
      'x-content-type-options': 'nosniff',
    });
    response.end(page);
  }
}

function lengthOf({ until }: Ban, now: number): string {
  const end = new Date(until);
  if (Number.isNaN(end.getTime())) return 'Until the block is lifted';
  const left = formatDuration(Math.ceil((until - now) / MINUTE) * MINUTE);
  return `${left} more, until ${end.toISOString().slice(0, -8).replace('T', ' ')} UTC`;
}

function asset(name: string): string {
  return readFileSync(new URL(`../assets/${name}`, import.meta.url), 'utf8');
}

function sourceOf(inline: string): string {
  // A browser hashes the text after it has made all line ends alike.
  return `'sha256-${hash('sha256', inline.replace(/\r\n?/g, '\n'), 'base64')}'`;
}
