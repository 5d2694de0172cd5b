import type { IncomingMessage, ServerResponse } from 'node:http';
import { messageOf, MINUTE, type Context } from '@merlon/core';
import { coversBrowser, coversPort, type Answer, type BanTable } from './ban-table.js';
import { Challenges } from './challenges.js';
import { Cookies } from './cookies.js';
import { Countries } from './countries.js';
import { Offences } from './offences.js';
import type { Options } from './options.js';
import type { Pages } from './pages.js';
import { isSame, Secret } from './secret.js';
import { readVisit, textOf, type Visit } from './visit.js';

const BROWSER_HEADER = 'x-merlon-browser';
const PROBLEM_SHOWN_FOR = 10 * MINUTE;

/**
 * Answers the web server. Caddy and Traefik ask `/check`, and pass on any answer but a 2xx. nginx takes only a status
 * from `/auth/`, and then fetches `/page`. After an internal redirect it asks again, with the browser's id at the end.
 */
export class Gate {
  readonly #context: Context;
  readonly #options: Options;
  readonly #table: BanTable;
  readonly #pages: Pages;
  readonly #proxyKey: string;
  readonly #tlsHeader: string | undefined;
  readonly #cookies: Cookies;
  readonly #challenges: Challenges;
  readonly #countries: Countries;
  readonly #offences: Offences;
  readonly #problems = new Set<string>();

  constructor(context: Context, options: Options, table: BanTable, pages: Pages) {
    const secret = new Secret(context.stateDir);
    this.#context = context;
    this.#options = options;
    this.#table = table;
    this.#pages = pages;
    this.#proxyKey = secret.proxyKey;
    this.#tlsHeader = options.tlsHeader?.toLowerCase();
    this.#cookies = new Cookies(secret);
    this.#challenges = new Challenges(options.challenge.work);
    this.#countries = new Countries(context);
    this.#offences = new Offences(context, options);
  }

  handle(request: IncomingMessage, response: ServerResponse): void {
    try {
      this.#answer(request, response)?.catch((error: unknown) => this.#fault(response, error));
    } catch (error) {
      this.#fault(response, error);
    }
  }

  #answer({ url = '', headers }: IncomingMessage, response: ServerResponse): Promise<void> | void {
    // Traefik cannot add a header without the site's getting it too.
    const key = url.startsWith('/check/') ? url.slice('/check/'.length) : textOf(headers, 'x-merlon-key');
    if (!isSame(key, this.#proxyKey))
      return this.#letBy(response, 'without the key', 'Make the snippet again with "merlon gate-snippet".');
    const visit = readVisit(headers, this.#cookies, this.#tlsHeader);
    if (!visit) return this.#letBy(response, 'without an address', 'X-Forwarded-For must hold an IP address.');

    const now = this.#context.clock.now();
    const isRepeat = url === '/page' || (url.startsWith('/auth/') && url !== '/auth/');
    const answer = this.#judge(visit, now, isRepeat);
    const solution = textOf(headers, 'x-merlon-answer');
    if (answer === 'allow' && !solution && url !== '/page') return this.#allow(visit, response);

    response.setHeader(BROWSER_HEADER, visit.browser);
    if (url.startsWith('/auth/')) return void response.writeHead(401, { 'content-length': 0 }).end();
    if (answer === 'deny') return this.#deny(visit, response, now);
    return solution ? this.#grade(solution, visit, response, now) : this.#challenge(visit, response, now);
  }

  #judge(visit: Visit, now: number, isRepeat: boolean): Answer {
    const { status, guard } = this.#context;
    if (!isRepeat) status.count('requests');
    const answer = this.#table.answerFor(visit, now);
    if (!isRepeat && answer !== 'deny' && guard.protects(visit.address) === undefined) this.#offences.see(visit, now);
    return answer === 'challenge' && this.#cookies.hasPass(visit, now) ? 'allow' : answer;
  }

  #allow(visit: Visit, response: ServerResponse): void {
    const headers = [BROWSER_HEADER, visit.browser];
    // Only with pages: a cookie would keep images and scripts out of shared caches.
    if (visit.device === undefined && this.#options.cookie && visit.headers.accept?.startsWith('text/html'))
      headers.push('set-cookie', this.#cookies.newDevice(visit).cookie);
    response.writeHead(204, headers).end();
  }

  #deny(visit: Visit, response: ServerResponse, now: number): void {
    const { ledger, status } = this.#context;
    const bans = ledger
      .covering(visit.address, now)
      .filter((ban) => coversBrowser(ban.subject, visit) && coversPort(ban, visit));
    status.count('denials');
    this.#pages.deny(response, visit.address, bans, now);
  }

  async #challenge(visit: Visit, response: ServerResponse, now: number): Promise<void> {
    this.#countries.count(visit.address, 'challenges');
    if (this.#offences.isIgnoring(visit, now)) this.#fail(visit, 'left many challenges unanswered');
    this.#pages.challenge(response, await this.#challenges.create(visit, now));
  }

  // An answer comes in a header, which no other site can make a browser send.
  async #grade(solution: string, visit: Visit, response: ServerResponse, now: number): Promise<void> {
    const grade = await this.#challenges.grade(solution, visit, now);
    response.setHeader('cache-control', 'no-store').setHeader('content-length', 0);
    if (grade === 'wrong') this.#fail(visit, 'gave a wrong answer');
    if (grade !== 'right') return void response.writeHead(403).end();
    this.#countries.count(visit.address, 'passes');
    this.#offences.forgive(visit, now);
    // Not a 2xx, which the web server would keep to itself. The page does not follow it, and reloads.
    const cookies = this.#cookies.newPass(visit, now, this.#options.challenge.pass);
    response.writeHead(303, { location: '/', 'set-cookie': cookies }).end();
  }

  #fail(visit: Visit, what: string): void {
    this.#countries.count(visit.address, 'failures');
    this.#offences.report(visit, 'challenge-failed', what);
  }

  #fault(response: ServerResponse, error: unknown): void {
    this.#letBy(response, 'after a fault', messageOf(error));
  }

  /** What cannot be judged is allowed, so that the site stays up, and counts against no one. */
  #letBy(response: ServerResponse, why: string, advice: string): void {
    const { status, clock } = this.#context;
    if (response.headersSent) response.destroy();
    else response.writeHead(204).end();
    status.count(`requests ${why}`);
    if (this.#problems.has(why)) return;
    this.#problems.add(why);
    status.problem(why, `Requests ${why} are let by unchecked. ${advice}`);
    clock.after(PROBLEM_SHOWN_FOR, () => this.#problems.delete(why) && status.resolve(why));
  }
}
