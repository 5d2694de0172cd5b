import { printable, type Context } from '@merlon/core';
import { JailDetector } from './detector.js';
import { Warden } from './jails/warden.js';
import type { Plan } from './plan.js';

export function start(context: Context, plan: Plan): void {
  const { hooks, status, log } = context;
  for (const text of plan.accepted) log.info(text);
  hooks.detector.tap(new JailDetector(context, plan.watches));
  const names = printable(plan.watches.map(({ name }) => name).join(', '));
  if (!plan.sources) return status.describe(() => `Running the fail2ban filter ${names}`);
  hooks.policy.tap(new Warden(context, plan));
  status.describe(() => `Running fail2ban's jails: ${names || 'none'}`);
}
