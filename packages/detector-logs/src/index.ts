import { definePlugin, suggest, z } from '@merlon/core';
import { LogDetector } from './log-detector.js';
import { Parser, type Plan } from './parser/parser.js';
import { BUILT_IN } from './parsers/index.js';
import { checkDisabled, mutingOptions } from './site/muting.js';
import { framingWarnings, siteParsers } from './site/site-parsers.js';

export { defineParser, type ParserPlugin } from './parser/define-parser.js';
export type { ParserDefinition, RuleDefinition } from './parser/definition.js';

const optionsSchema = z
  .strictObject({
    services: z.array(z.string()).optional().describe('The built-in parsers to use. By default all.'),
    parsers: siteParsers,
    ...mutingOptions,
  })
  .superRefine(
    ({ services = [], parsers, disable }, context) => {
      const all = withSiteRules(parsers);
      const known = all.map(({ service }) => service);
      for (const [index, service] of services.entries()) {
        if (known.includes(service)) continue;
        context.addIssue({
          code: 'custom',
          path: ['services', index],
          message: `unknown service "${service}". ${suggest(service, known)}`,
        });
      }
      checkDisabled(disable, all, context);
    },
    { when: ({ issues }) => issues.length === 0 },
  );

export default definePlugin({
  name: 'detector-logs',
  apiVersion: 1,
  options: optionsSchema,
  warnings: ({ parsers }) => framingWarnings(parsers),
  setup(context, { services, parsers, ...muting }) {
    const isWanted = ({ service }: Plan): boolean =>
      !services || services.includes(service) || parsers.some((own) => own.service === service);
    const plans = withSiteRules(parsers).filter(isWanted);
    context.hooks.detector.tap(
      new LogDetector(
        plans.map((plan) => new Parser(plan)),
        muting,
        context,
        parsers,
      ),
    );
    const names = plans.map(({ service }) => service);
    context.status.describe(
      () =>
        `Understanding the logs of ${names.length > 6 ? `${names.slice(0, 4).join(', ')} and ${names.length - 4} more services` : names.join(', ')}`,
    );
  },
});

/** A site's parser that has the name of a built-in one adds to it, and its rules are tried first. */
function withSiteRules(site: readonly Plan[]): Plan[] {
  const extended = BUILT_IN.map((usual): Plan => {
    const own = site.find(({ service }) => service === usual.service);
    if (!own) return usual;
    const secret =
      own.secret && usual.secret
        ? new RegExp(`${own.secret.source}|${usual.secret.source}`)
        : (own.secret ?? usual.secret);
    return {
      ...usual,
      secret,
      programs: [...(usual.programs ?? []), ...(own.programs ?? [])],
      rules: [...own.rules, ...usual.rules],
    };
  });
  return [...site.filter(({ service }) => !BUILT_IN.some((usual) => usual.service === service)), ...extended];
}
