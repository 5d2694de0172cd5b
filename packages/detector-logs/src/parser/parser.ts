import { SECOND } from '@merlon/core';
import type { ParserDefinition, RuleDefinition } from './definition.js';
import { Pattern, type Fields, type Matcher } from './pattern.js';

export interface Rule extends Omit<RuleDefinition, 'pattern'> {
  kind: NonNullable<RuleDefinition['kind']>;
  counts: NonNullable<RuleDefinition['counts']>;
  pattern: Matcher;
}

/** A definition whose patterns may be made already, as a site's are. */
export type Plan = Omit<ParserDefinition, 'rules'> & {
  rules: readonly (Omit<RuleDefinition, 'pattern'> & { pattern: RuleDefinition['pattern'] | Matcher })[];
};

const ASCII = 128;

interface Candidates {
  rules: Rule[];
  prefix: Pattern | undefined;
}

interface Compiled extends Candidates {
  ownLog: Pattern | undefined;
  isNumberBlind: boolean;
  /** For each first character of a message, what could match it. */
  byFirst: (Candidates | undefined)[];
}

/** The rules of one service. They are compiled when the first line needs them, which for most services is never. */
export class Parser {
  readonly service: string;
  readonly byPid: boolean;
  readonly lendsAddress: boolean;
  readonly unescaped: Plan['unescaped'];
  readonly silence: number;
  readonly hasOwnLog: boolean;
  readonly checkedBy: string | undefined;
  readonly echoes: boolean;
  /** Whether a line's meaning depends on nothing but its own message and envelope. */
  readonly isPlain: boolean;
  readonly #plan: Plan;
  readonly #secret: RegExp | undefined;
  #compiled: Compiled | undefined;

  constructor(plan: Plan) {
    const { service, connectionBy, silence = 60, secret, ownLog } = plan;
    this.service = service;
    this.byPid = connectionBy === 'pid';
    this.lendsAddress = plan.lendsAddress ?? false;
    this.unescaped = plan.unescaped;
    this.silence = silence * SECOND;
    this.hasOwnLog = ownLog !== undefined;
    this.checkedBy = plan.checkedBy;
    this.echoes = plan.echoes ?? false;
    const patterns = plan.rules.map(({ pattern }) => pattern);
    const hasOwnTime = [...patterns, plan.prefix ?? ''].some((pattern) =>
      (typeof pattern === 'string' ? pattern : pattern.source).includes('<time>'),
    );
    this.isPlain = this.byPid && !this.lendsAddress && !this.unescaped && !this.echoes && !hasOwnTime;
    this.#plan = plan;
    this.#secret = secret && new RegExp(secret.source, `gs${secret.ignoreCase ? 'i' : ''}`);
  }

  get rules(): readonly Rule[] {
    return this.#compile().rules;
  }

  /** Whether messages that differ only in their numbers, such as the address and the port, fit the same rule. */
  get isNumberBlind(): boolean {
    return this.#compile().isNumberBlind;
  }

  /** How surely a program is this service's: 2 by its name, 1 by a pattern, 0.5 by a bare `*`, else 0. */
  claims(program: string): number {
    const fits = (name: string): boolean =>
      new RegExp(`^${name.replace(/\W/g, (sign) => (sign === '*' ? '.*' : `\\${sign}`))}$`).test(program);
    const weights = (this.#plan.programs ?? []).map((name) =>
      name === program ? 2 : name === '*' ? 0.5 : name.includes('*') && fits(name) ? 1 : 0,
    );
    return Math.max(0, ...weights);
  }

  /** Gives the rule that a message fits, and adds what it captured to `fields`. */
  match(message: string, fields: Fields): Rule | undefined {
    let first = this.#startingWith(message);
    const skip = first.prefix?.match(message, fields) ?? -1;
    if (skip > 0) first = this.#startingWith((message = message.slice(skip)));
    for (const rule of first.rules) if (rule.pattern.match(message, fields) >= 0) return rule;
    return undefined;
  }

  /** Where the message starts in a line of the service's own log, after the time stamp; or -1 if it is not one. */
  skipOwnHeader(body: string, fields: Fields): number {
    return this.#plan.ownLog === true ? 0 : (this.#compile().ownLog?.match(body, fields) ?? -1);
  }

  hideSecrets(text: string): string {
    return this.#secret ? text.replace(this.#secret, '***') : text;
  }

  #startingWith(message: string): Candidates {
    const compiled = this.#compiled ?? this.#compile();
    const code = message.charCodeAt(0);
    if (!(code < ASCII)) return { rules: compiled.rules, prefix: compiled.prefix };
    return (compiled.byFirst[code] ??= candidatesFor(code, compiled));
  }

  #compile(): Compiled {
    if (this.#compiled) return this.#compiled;
    const [prefix, ownLog] = [this.#plan.prefix, this.#plan.ownLog].map((head) =>
      head instanceof RegExp ? new Pattern(head, { whole: false }) : undefined,
    );
    const rules = this.#plan.rules.map(
      ({
        name,
        kind = 'auth',
        counts = 'always',
        witness,
        connection,
        runningTotal,
        forgeable,
        unfinished,
        pattern,
      }): Rule => {
        const matcher =
          typeof pattern === 'string' || pattern instanceof RegExp ? new Pattern(pattern, { whole: true }) : pattern;
        return { name, kind, counts, witness, connection, runningTotal, forgeable, unfinished, pattern: matcher };
      },
    );
    const isNumberBlind = prefix?.isNumberBlind !== false && rules.every(({ pattern }) => pattern.isNumberBlind);
    return (this.#compiled = {
      rules,
      prefix,
      ownLog,
      isNumberBlind,
      byFirst: Array<undefined>(ASCII).fill(undefined),
    });
  }
}

// Apart, since V8 would allocate its closure's variables at every call of the hot caller.
function candidatesFor(code: number, { rules, prefix }: Candidates): Candidates {
  return {
    rules: rules.filter(({ pattern }) => pattern.mayStartWith(code)),
    prefix: prefix?.mayStartWith(code) ? prefix : undefined,
  };
}
