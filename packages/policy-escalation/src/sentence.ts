import { detach, formatDuration, type Event } from '@merlon/core';
import { measure, weightOf, type Failure } from './failures.js';
import type { Rule, Window } from './options.js';

const NOUNS = { auth: 'failed login', probe: 'probe', spam: 'spam message', flood: 'flood report' };

export interface Sentence {
  window: Window;
  /** What the window saw. */
  seen: number;
  length: number;
}

/** The harshest of the windows that are full, if any is. */
export function sentenceFor(
  failures: readonly Failure[],
  rule: Rule,
  now: number,
  service: string | undefined,
): Sentence | undefined {
  let harshest: Sentence | undefined;
  const all = weightOf(failures);
  for (let at = 0; at < rule.windows.length; at++) {
    const window = rule.windows[at]!;
    if ((window.distinct ? failures.length : all) < window.count) continue;
    const seen = measure(failures, window, now, service);
    const length = window.perAttempt ? window.ban * seen : window.ban;
    if (seen >= window.count && length > (harshest?.length ?? 0)) harshest = { window, seen, length };
  }
  return harshest;
}

/** Gives each ban its rule and reason. In a crowd most are worded as the one before, and share its text. */
export class Wording {
  readonly #rule: Rule;
  #last: { key: unknown[]; rule: string; reason: string } | undefined;

  constructor(rule: Rule) {
    this.#rule = rule;
  }

  of(sentence: Sentence, strikes: number, event: Event): { rule: string; reason: string } {
    const { service, rule, weight, kind, evidence } = event;
    const key = [sentence.window, sentence.seen, strikes, service, rule, weight];
    if (kind !== 'flood' && this.#last?.key.every((part, at) => part === key[at])) return this.#last;
    const reason = reasonFor(sentence, this.#rule, strikes, { weight, evidence });
    this.#last = { key, rule: `${service}:${rule}`, reason };
    return this.#last;
  }
}

/** Such as "5 failed logins in 10m, after 2 earlier bans". */
export function reasonFor(
  { window, seen }: Sentence,
  { kind = 'auth', record }: Rule,
  strikes: number,
  { weight = 1, evidence }: Pick<Event, 'weight' | 'evidence'> = {},
): string {
  const noun = record ? 'brute-force record' : NOUNS[kind];
  const distinct =
    window.distinct === 'user' ? `${noun}s as ${seen} different users` : `${noun}s at ${seen} different services`;
  // A flood's one event has the figures.
  const figures = kind === 'flood' && window.count === 1 && evidence ? detach(evidence.slice(0, 200)) : undefined;
  const what = figures ?? (window.distinct ? distinct : counted(seen, noun));
  const within = window.count > 1 ? ` in ${formatDuration(window.within)}` : '';
  const weighed = weight > 1 && !window.distinct && !record ? `, each attempt counting ${weight} times` : '';
  return `${what}${within}${weighed}${strikes > 0 ? `, after ${counted(strikes, 'earlier ban')}` : ''}`;
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
