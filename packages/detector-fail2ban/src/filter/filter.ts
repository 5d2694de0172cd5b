import { messageOf, UsageError } from '@merlon/core';
import type { FilterText } from '@merlon/fail2ban-config';
import type { Engine, Groups } from '../regex/python-regex.js';
import { Dates } from './dates.js';
import { isLoose } from './doubts.js';
import { firstOf, Pattern, type Fields } from './pattern.js';
import { isSameText } from './same-text.js';

const NEWLINE = 10;
const SLOTS = 64;

export type Complain = (key: string, message: string) => void;

/** A failregex that fits. */
export interface Fit {
  pattern: Pattern;
  fields: Fields;
  /** The text that the failregex was tried on. */
  subject: string;
  isIgnored: boolean;
}

interface Known {
  subject: string;
  pattern: Pattern | undefined;
  groups: Groups | undefined;
}

/** A filter's patterns, ready to run. */
export class Filter {
  readonly dates: Dates;
  readonly maxlines: number;
  readonly #prefix: Pattern | undefined;
  readonly #failures: Pattern[];
  readonly #ignored: Pattern[];
  /** By a text's first character, the failregexes that could fit it. */
  readonly #byInitial: (Pattern[] | undefined)[] = [];
  /** Finds a literal that every fitting line must hold. */
  readonly #gate: RegExp | undefined;
  /** One client's connections repeat a few messages. */
  #recent: (Known | undefined)[] = [];

  /** Complains of a failregex that cannot be used, and goes on. Any other fault could ban the innocent, so it throws. */
  constructor(text: FilterText, takesNames: boolean, complain: Complain) {
    const terms = { takesNames, multiline: (this.maxlines = text.maxlines) > 1 };
    const compile = (name: string, source: string): Pattern => named(name, () => new Pattern(name, source, terms));
    this.dates = named('datepattern', () => new Dates(text.datepattern));
    const prefix = (this.#prefix = text.prefregex === undefined ? undefined : compile('prefregex', text.prefregex));
    this.#ignored = text.ignoreregex.map((source, index) => compile(`ignoreregex-${index + 1}`, source));
    const faults: string[] = [];
    this.#failures = text.failregex.flatMap((source, index) => {
      try {
        const pattern = compile(`failregex-${index + 1}`, source);
        if (pattern.namesSomeone || prefix?.namesSomeone) return pattern;
        faults.push(`${pattern.name} cannot be used: it has no <HOST> or other tag for the address.`);
      } catch (error) {
        faults.push(messageOf(error));
      }
      return [];
    });
    if (this.#failures.length === 0) throw new UsageError(faults.join(' ') || 'it has no failregex.');
    for (const fault of faults) complain('failregex', fault);
    reportDoubts([...(prefix ? [prefix] : []), ...this.#failures], complain);
    this.#gate = gateOf(this.#failures) ?? (prefix && gateOf([prefix]));
  }

  mayFit(text: string): boolean {
    return this.#gate?.test(text) ?? true;
  }

  /** `text` is one or more lines without their stamps, each with its line end. */
  match(text: string, engine: Engine): Fit | undefined {
    let subject = text;
    let common: Groups | null = null;
    const prefix = this.#prefix;
    if (prefix) {
      if (!(common = prefix.regex.search(text, engine))) return undefined;
      const content = firstOf(common, prefix.content);
      // A slice, where the content runs to the line's end, saves joining two strings.
      const isLast = prefix.endsWithContent && content?.charCodeAt(content.length - 1) !== NEWLINE;
      if (content) subject = isLast ? text.slice(-content.length - 1) : `${content}\n`;
    }
    const slot = (subject.length + subject.charCodeAt(0)) % SLOTS;
    let known = this.#recent[slot];
    if (!known || !isSameText(subject, known.subject)) known = this.#recent[slot] = this.#search(subject, engine);
    const { pattern, groups } = known;
    if (!pattern) return undefined;
    const fields = pattern.fieldsOf(groups!, prefix?.fieldsOf(common!));
    return { pattern, fields, subject, isIgnored: this.#isIgnored(subject, text, engine) };
  }

  /** Call it after each chunk, which what it remembers would keep in memory. */
  forget(): void {
    this.#recent = [];
  }

  #search(subject: string, engine: Engine): Known {
    for (const pattern of this.#candidatesFor(subject.codePointAt(0)!)) {
      const groups = pattern.regex.search(subject, engine);
      if (groups) return { subject, pattern, groups };
    }
    return { subject, pattern: undefined, groups: undefined };
  }

  #candidatesFor(initial: number): Pattern[] {
    if (initial > 127) return this.#failures;
    return (this.#byInitial[initial] ??= this.#failures.filter(
      ({ regex }) => regex.initials?.includes(initial) ?? true,
    ));
  }

  #isIgnored(content: string, text: string, engine: Engine): boolean {
    for (const { regex } of this.#ignored)
      if (regex.search(content, engine) ?? (content !== text && regex.search(text, engine))) return true;
    return false;
  }
}

function named<T>(name: string, make: () => T): T {
  try {
    return make();
  } catch (error) {
    throw new UsageError(`${name} cannot be used: ${messageOf(error).slice(-300)}`);
  }
}

function reportDoubts(patterns: Pattern[], complain: Complain): void {
  const namesOf = (test: (pattern: Pattern) => boolean): string =>
    patterns.flatMap((pattern) => (test(pattern) ? pattern.name : [])).join(', ');
  const loose = namesOf(isLoose);
  const byId = namesOf(({ regex }) => regex.numbersOf(/^fid$/).length > 0);
  const advice =
    'so a client that gets text of its own into the log may have another banned. Tie it to ^ or $, with no .* between.';
  if (loose) complain('anchors', `in ${loose}, the address is tied to neither end of the line, ${advice}`);
  if (byId) complain('f-id', `${byId} bans by <F-ID>, and only an ID that is an address can be banned.`);
}

function gateOf(patterns: Pattern[]): RegExp | undefined {
  const each = patterns.map(({ regex }) => regex.literals);
  if (!each.every((literals) => literals !== undefined)) return undefined;
  return new RegExp([...new Set(each.flat())].map((text) => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')).join('|'));
}
