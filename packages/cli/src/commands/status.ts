import type { StatusReport } from '@merlon/core';
import { formatDuration } from '@merlon/core/basics';
import type { Call } from '../command-spec.js';
import { ask, NotRunningError } from '../control/client.js';
import { counted, localTime, ruleTable, table } from '../output/format.js';
import { print, printAll, printJson } from '../output/print.js';

export async function status({ flags }: Call<{ json?: boolean }>): Promise<void> {
  const report = await ask(flags, 'status').catch((error: unknown) => {
    if (flags.json && error instanceof NotRunningError) printJson({ ready: false, healthy: false });
    throw error;
  });
  if (flags.json) return printJson(report);

  const { ready, problems, blockers, plugins, pid, since, bans } = report;
  const health = !ready
    ? 'is starting'
    : problems.length > 0
      ? `has ${counted(problems.length, 'problem')}`
      : 'is healthy';
  print(
    `Merlon ${health}. ${counted(bans, 'ban')} in force. Up ${formatDuration(Date.now() - Date.parse(since))}, pid ${pid}.`,
    '',
  );
  for (const { plugin, message, since } of problems)
    print(`PROBLEM since ${localTime(since)} in ${plugin}:`, `  ${message}`, '');
  printAll(activityOf(report));
  for (const { name, repairs, lastRepair } of blockers) {
    if (!lastRepair) continue;
    print(
      `The firewall was changed from outside and repaired ${counted(repairs, 'time')}, last at ${localTime(lastRepair.time)} (${name}: ${lastRepair.cause})`,
    );
  }
  if (report.rules.length > 0) printAll(['', ...ruleTable(report.rules)]);
  const figures = [{ name: 'merlon', figures: report.figures }, ...plugins].flatMap(({ name, figures }) =>
    Object.entries(figures).map(([figure, value], index) => [index === 0 ? name : '', figure, value]),
  );
  printAll(['', ...table(figures)]);
}

/** What it watches and how it blocks, in a few lines. */
export function activityOf({ plugins, blockers, mode }: StatusReport): string[] {
  const blocking = blockers.filter(({ working }) => working).map(({ summary }) => `Blocking with ${summary}`);
  const instead =
    mode === 'dry-run' ? 'Dry run: bans are recorded, and nothing is blocked' : 'Watching only: nothing is blocked';
  return [...plugins.flatMap(({ lines }) => lines), ...(blocking.length > 0 ? blocking : [instead])];
}
