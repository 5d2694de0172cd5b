import { definePlugin } from '@merlon/core';
import { optionsSchema, type Options } from './options.js';
import type { Plan } from './plan.js';

// Read once for each load of the config, so that a reload which is refused can go back to the jails as they were.
const plans = new WeakMap<Options, Promise<Plan>>();

export default definePlugin({
  name: 'detector-fail2ban',
  apiVersion: 1,
  options: optionsSchema,
  warnings: async (options, configDir) => (await planFor(options, configDir)).warnings,
  sources: async (options, configDir) => (await planFor(options, configDir)).sources,
  async setup(context, options) {
    const plan = await planFor(options, context.configDir);
    (await import('./start.js')).start(context, plan);
  },
});

function planFor(options: Options, configDir: string): Promise<Plan> {
  const plan = plans.get(options) ?? import('./plan.js').then(({ makePlan }) => makePlan(options, configDir));
  plans.set(options, plan);
  return plan;
}
