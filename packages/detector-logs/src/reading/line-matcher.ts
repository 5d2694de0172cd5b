import { detach } from '@merlon/core';
import type { Parser, Rule } from '../parser/parser.js';
import { noFields, type Fields } from '../parser/pattern.js';
import type { Envelope } from './envelope.js';

const REPEATED = /^message repeated (\d{1,6}) times: \[ ?(.*?) ?\]$/s;
const LAST_REPEATED = /(?:\S+ )?(?:syslogd: |--- )?last message repeated (\d{1,6}) times?(?: ---)?\n/y;
const MOST_PROGRAMS = 1000;
const LETTER_M = 109;
const SPACE = 32;

/** What a message says. */
export interface Meaning {
  parser: Parser;
  rule: Rule;
  fields: Fields;
  /** How many times the logger saw it. */
  repeats: number;
}

export interface Match extends Meaning {
  pid: number | undefined;
  line: string;
  messageAt: number;
}

/** Finds the rule for each line of one log: by its program or, if it has no syslog envelope, by its looks. */
export class LineMatcher {
  readonly #parsers: readonly Parser[];
  readonly #forced: Parser | undefined;
  /** The one that last matched comes first, so a file soon costs one try a line. */
  readonly #withOwnLog: Parser[];
  readonly #byProgram = new Map<string, Parser | null>();
  #latest = { program: '', parser: null as Parser | null };

  constructor(parsers: readonly Parser[], service: string | undefined) {
    this.#parsers = parsers.filter((parser) => (service ?? parser.service) === parser.service);
    this.#forced = service === undefined ? undefined : this.#parsers[0];
    this.#withOwnLog = this.#parsers.filter(({ hasOwnLog }) => hasOwnLog);
  }

  /** The envelope must have just read this line. `previous` is the match of the line before. */
  match(envelope: Envelope, text: string, start: number, end: number, previous: Match | undefined): Match | undefined {
    const parser = this.parserFor(envelope.program);
    // Naming the service must not change how the lines of its own log are read.
    const own = parser && envelope.program === undefined ? this.#matchOwnLog(envelope, text, start, end) : undefined;
    if (own) return own;
    const match = parser && matchMessage(parser, text, start, envelope.messageAt, end, envelope.pid);
    if (match || envelope.isCertain) return match ?? undefined;
    return (previous && matchLastRepeated(envelope, text, previous)) ?? this.#matchOwnLog(envelope, text, start, end);
  }

  parserFor(program: string | undefined): Parser | null {
    if (this.#forced || program === undefined) return this.#forced ?? null;
    if (program === this.#latest.program) return this.#latest.parser;
    let parser = this.#byProgram.get(program);
    if (parser === undefined) {
      const claims = this.#parsers.map((candidate) => candidate.claims(program));
      parser = claims.some((claim) => claim > 0) ? this.#parsers[claims.indexOf(Math.max(...claims))]! : null;
      if (this.#byProgram.size >= MOST_PROGRAMS) this.#byProgram.clear();
      this.#byProgram.set(detach(program), parser);
    }
    this.#latest = { program, parser };
    return parser;
  }

  #matchOwnLog({ bodyAt }: Envelope, text: string, start: number, end: number): Match | undefined {
    const body = trimmed(text, bodyAt, end);
    const parsers = this.#withOwnLog;
    for (let index = 0; index < parsers.length; index++) {
      const parser = parsers[index]!;
      const fields = noFields();
      const skip = parser.skipOwnHeader(body, fields);
      const rule = skip < 0 ? undefined : parser.match(body.slice(skip), fields);
      if (!rule) continue;
      if (index > 0) parsers.unshift(...parsers.splice(index, 1));
      return {
        parser,
        rule,
        fields,
        pid: undefined,
        repeats: 1,
        line: text.slice(start, end),
        messageAt: bodyAt + skip - start,
      };
    }
    return undefined;
  }
}

export function matchMessage(
  parser: Parser,
  text: string,
  start: number,
  messageAt: number,
  end: number,
  pid: number | undefined,
): Match | undefined {
  let message = trimmed(text, messageAt, end);
  const repeated = text.charCodeAt(messageAt) === LETTER_M ? REPEATED.exec(message) : null;
  if (repeated) message = repeated[2]!;
  const fields = noFields();
  const rule = parser.match(message, fields);
  const repeats = repeated ? Number(repeated[1]) : 1;
  return rule && { parser, rule, fields, pid, repeats, line: text.slice(start, end), messageAt: messageAt - start };
}

function matchLastRepeated({ bodyAt }: Envelope, text: string, previous: Match): Match | undefined {
  LAST_REPEATED.lastIndex = bodyAt;
  const repeats = LAST_REPEATED.exec(text)?.[1];
  return repeats === undefined ? undefined : { ...previous, repeats: Number(repeats) };
}

function trimmed(text: string, start: number, end: number): string {
  while (end > start && text.charCodeAt(end - 1) <= SPACE) end--;
  return text.slice(start, end);
}
