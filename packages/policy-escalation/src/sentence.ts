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
  for (const window of rule.windows) {
    if ((window.distinct ? failures.length : all) < window.count) continue;
    const seen = measure(failures, window, now, service);
    const length = window.perAttempt ? window.ban * seen : window.ban;
    if (seen >= window.count && length > (harshest?.length ?? 0)) harshest = { window, seen, length };
  }
  return harshest;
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
