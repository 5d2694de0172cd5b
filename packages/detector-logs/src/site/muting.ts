import { suggest, z } from '@merlon/core';
import type { Meaning } from '../reading/line-matcher.js';
import { sitePattern } from './safe-pattern.js';

export const mutingOptions = {
  disable: z.array(z.string()).default([]).describe('Rules to turn off, as `service:rule`.'),
  ignore: z
    .record(
      z.string(),
      sitePattern((source) => `.*?(?:${source}).*`),
    )
    .default({})
    .describe('By name, patterns to look for anywhere in a message. A line that has one does not count.'),
};

export type MutingOptions = z.output<z.ZodObject<typeof mutingOptions>>;

export function checkDisabled(
  disable: readonly string[],
  parsers: readonly { service: string; rules: readonly { name: string }[] }[],
  context: z.RefinementCtx,
): void {
  const known = [...new Set(parsers.flatMap(({ service, rules }) => rules.map(({ name }) => `${service}:${name}`)))];
  for (const [index, name] of disable.entries()) {
    if (known.includes(name)) continue;
    const siblings = known.filter((other) => other.split(':')[0] === name.split(':')[0]);
    const advice = siblings.length > 0 ? suggest(name, siblings) : 'Write service:rule, such as sshd:no-attempt.';
    context.addIssue({ code: 'custom', path: ['disable', index], message: `unknown rule "${name}". ${advice}` });
  }
}

/** The rules that a site has turned off, and the lines that it ignores. */
export class Muting {
  readonly #disabled: Set<string>;
  readonly #ignored: [string, MutingOptions['ignore'][string]][];

  constructor({ disable, ignore }: MutingOptions) {
    this.#disabled = new Set(disable);
    this.#ignored = Object.entries(ignore);
  }

  reasonFor({ parser, rule }: Meaning, line: string, messageAt: number): string | undefined {
    if (this.#disabled.size > 0 && this.#disabled.has(`${parser.service}:${rule.name}`))
      return 'the rule is turned off';
    if (this.#ignored.length === 0) return undefined;
    for (const [name, pattern] of this.#ignored) {
      if (pattern.test(line.slice(messageAt).trimEnd())) return `it fits the ignore pattern "${name}"`;
    }
    return undefined;
  }
}
