import {
  detach,
  SECOND,
  type Ban,
  type Context,
  type Event,
  type Network,
  type Propose,
  type Subject,
} from '@merlon/core';
import { compact, measure, newestOf, type Failure } from './failures.js';
import { Offenders, type Offender } from './offenders.js';
import type { Rule } from './options.js';
import { sentenceFor, Wording, type Sentence } from './sentence.js';

// JSON has no Infinity.
const NEVER = Number.MAX_SAFE_INTEGER;
// By then a proposal that was being vetted has been decided.
const VETTED_AFTER = 30 * SECOND;

export interface Court {
  context: Context;
  mostTracked: number;
  isKnownUser(event: Event): boolean;
  onRecord(event: Event, subject: Network, rule: Rule): void;
}

/** Applies one rule. Forgeable evidence has a judge of its own, so that it adds nothing to a real record. */
export class Judge {
  readonly offenders: Offenders;
  readonly rule: Rule;
  readonly #forgeable: boolean;
  readonly #court: Court;
  readonly #wording: Wording;
  /** The lengths of the windows, shortest first. */
  readonly #spans: number[];

  constructor(rule: Rule, forgeable: boolean, court: Court) {
    this.rule = rule;
    this.#forgeable = forgeable;
    this.#court = court;
    this.#wording = new Wording(rule);
    this.#spans = rule.windows.map(({ within }) => within).sort((a, b) => a - b);
    const name = `${rule.name}${forgeable ? '?' : ''}`;
    const memory = { most: court.mostTracked, window: this.#spans.at(-1)!, fade: rule.repeat.fade };
    this.offenders = new Offenders(name, court.context, memory);
  }

  isForSort(event: Event): boolean {
    const { kind = 'auth', service, rule } = this.rule;
    if (
      event.kind !== kind ||
      (event.forgeable ?? false) !== this.#forgeable ||
      service?.includes(event.service) === false
    )
      return false;
    return !rule || rule.includes(event.rule) || rule.includes(`${event.service}:${event.rule}`);
  }

  isForUser(event: Event): boolean {
    const { knownUser } = this.rule;
    return knownUser === undefined || knownUser === this.#court.isKnownUser(event);
  }

  count(event: Event, subject: Subject, propose: Propose): void {
    const offender = this.offenders.get(subject) ?? this.offenders.add(subject, event.time);
    // Lines go on arriving for a moment after a ban. They are the same offence.
    const isServing = this.#isServing(offender, subject, event.time);
    if (!isServing || this.rule.jump) this.#judge(offender, event, subject, isServing, propose);
  }

  #judge(offender: Offender, event: Event, subject: Subject, isServing: boolean, propose: Propose): void {
    const { jump, record } = this.rule;
    // A line that carries many attempts is a burst too, so it is taken one by one, as far as the first ban.
    const isStepped = (record ?? (!jump && this.rule.windows.length > 1)) && event.count <= 1000;
    for (let left = event.count, step; left > 0; left -= step) {
      step = isStepped ? 1 : left;
      const now = this.#add(offender, event, step, subject);
      const sentence = sentenceFor(
        record ? (offender.records ?? []) : offender.failures,
        this.rule,
        now,
        this.#scope(event),
      );
      if (!sentence) continue;
      this.#ban(offender, subject, now === event.time ? event : { ...event, time: now }, sentence, isServing, propose);
      if (!jump) break;
    }
    this.offenders.save(subject, offender);
  }

  forgive(success: Event, subject: Subject): void {
    const offender = (this.rule.kind ?? 'auth') === 'auth' && success.user ? this.offenders.get(subject) : undefined;
    if (!offender) return;
    const who = whoOf(success);
    offender.failures = offender.failures.filter((failure) => failure[2] !== who);
    this.offenders.save(subject, offender);
  }

  /** The operator overruled a ban: the subject starts from no failures, and that ban does not count as a strike. */
  pardon(subject: Subject, now: number): void {
    const offender = this.offenders.get(subject);
    if (!offender) return;
    Object.assign(offender, { failures: [], records: undefined });
    if (offender.until > now) Object.assign(offender, { strikes: Math.max(0, offender.strikes - 1), until: now });
    this.offenders.save(subject, offender);
  }

  #scope({ service }: Event): string | undefined {
    return this.rule.perService ? service : undefined;
  }

  #isServing({ from, until }: Offender, subject: Subject, time: number): boolean {
    if (time >= until || time <= from - this.#spans[0]!) return false;
    const { mode, clock } = this.#court.context;
    // The ban may never have been made, if it was still being vetted at a crash.
    if (mode === 'scan' || this.rule.shadow || time <= from + VETTED_AFTER || until <= clock.now()) return true;
    return this.#isBanned(subject, time);
  }

  // Apart, since V8 would allocate its closure's variables at every call of the hot caller.
  #isBanned(subject: Subject, time: number): boolean {
    const applies = ({ subject: { browser } }: Ban): boolean => browser === undefined || browser === subject.browser;
    return this.#court.context.ledger.covering(subject.network, time).some(applies);
  }

  /** Gives the time to judge by: events may come a little out of order. */
  #add(offender: Offender, event: Event, count: number, subject: Subject): number {
    const { record } = this.rule;
    const { time, service, weight = 1 } = event;
    const failure: Failure = [time, count, whoOf(event), service];
    if (weight !== 1) failure.push(count * weight);
    offender.failures = kept(offender.failures, failure, record ? [record.within] : this.#spans);
    const now = newestOf(offender.failures, time);
    if (!record || measure(offender.failures, record, now, this.#scope(event)) < record.count) return now;

    offender.failures = offender.failures.filter((other) => this.rule.perService && other[3] !== service);
    offender.records = kept(offender.records ?? [], [now, 1, '', service], this.#spans);
    this.#court.onRecord({ ...event, time: now }, subject.network, this.rule);
    return now;
  }

  #ban(
    offender: Offender,
    subject: Subject,
    event: Event,
    sentence: Sentence,
    isServing: boolean,
    propose: Propose,
  ): void {
    const { repeat, action, ports, shadow, keepCounting, jump } = this.rule;
    const { time: from, forgeable, detector } = event;
    const faded = Math.floor(Math.max(0, from - offender.until) / repeat.fade);
    // A jump lengthens the ban that is being served. It is no return.
    const strikes = Math.max(0, offender.strikes - (isServing ? 1 : faded));
    const longest = Math.max(sentence.length, repeat.max);
    const length = Math.min(Math.round(sentence.length * repeat.factor ** strikes), longest);
    if (isServing && length <= offender.until - offender.from) return;

    const { rule, reason } = this.#wording.of(sentence, strikes, event);
    const until = from + length;
    const verdict = propose({
      subject,
      from,
      until,
      rule,
      reason,
      action,
      ports,
      shadow,
      forgeable,
      detector,
      event,
    });
    if (!keepCounting && !jump) {
      offender.failures = [];
      offender.records = undefined;
    }
    if (verdict.outcome === 'refused') return;
    // Strikes stop at the longest ban, so that they can still fade in a bounded time.
    const adds = !forgeable && length < longest && repeat.factor > 1;
    const end = Math.min('ban' in verdict ? verdict.ban.until : until, NEVER);
    offender.strikes = adds ? strikes + 1 : strikes;
    offender.from = from;
    offender.until = end;
  }
}

function kept(failures: Failure[], latest: Failure, spans: readonly number[]): Failure[] {
  if (failures.length === 0) return [latest];
  const span = spans[spans.length - 1]!;
  let near = failures;
  for (let at = failures.length - 1; at >= 0; at--)
    if (!(Math.abs(latest[0] - failures[at]![0]) < span)) near = near.toSpliced(at, 1);
  // Unlike `push`, this leaves no spare room, which would be much of an offender's memory.
  return compact(near.toSpliced(near.length, 0, latest), spans, latest[0]);
}

/** The user, and for IPv6 the address too, since a subject there holds many. */
function whoOf({ address, user = '' }: Event): string {
  const name = (user.includes('\t') ? user.replaceAll('\t', ' ') : user).slice(0, 64);
  return detach(address.family === 4 ? name : `${address.address}\t${name}`);
}
