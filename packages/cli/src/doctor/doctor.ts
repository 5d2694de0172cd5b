import { messageOf, type StatusReport } from '@merlon/core';
import type { Config } from '@merlon/core/host';
import type { Call } from '../command-spec.js';
import { loadConfig } from '../config/load-config.js';
import { ask, NotRunningError } from '../control/client.js';
import { stagesOf } from '../machine/rehearsal.js';
import { counted } from '../output/format.js';
import { print, printJson } from '../output/print.js';
import { loadServiceEnvironment } from '../service/environment-file.js';
import { checkAdmin } from './admin.js';
import { checkBanAlone, judgeTestBan } from './ban.js';
import { complaint, failed, ok, warning, type Check, type Stage } from './check.js';
import { readFirewall } from './firewall-rules.js';
import { checkReading } from './reading.js';
import { checkRivals } from './rivals.js';
import { checkSynLimits } from './syn-limits.js';

const MEND_CONFIG = 'Mend the config, until "merlon check" passes.';

export async function doctor({ flags }: Call<{ json?: boolean }>): Promise<number> {
  const checks: Check[] = [];
  // One stage that cannot be examined must not hide the others.
  async function examine(
    stage: Stage,
    work: () => Check[] | Promise<Check[]>,
    fix = 'Mend that, and run this again.',
  ): Promise<void> {
    const found = await Promise.resolve()
      .then(work)
      .catch((error: unknown) =>
        messageOf(error)
          .split('\n')
          .map((line) => complaint(stage, line, fix)),
      );
    // A plugin that runs also counts the warnings about its options among its problems.
    const news = found.filter(
      ({ message }) =>
        !checks.some(
          (seen) => seen.stage === 'config' && seen.result === 'warning' && seen.message.startsWith(message),
        ),
    );
    checks.push(...news);
    if (!flags.json) news.forEach(show);
  }

  loadServiceEnvironment();
  let config: Config | undefined;
  await examine('config', async () => checkConfig((config = await loadConfig(flags.config, 'run'))), MEND_CONFIG);
  const status = await ask(flags, 'status').catch((error: unknown) => {
    // A daemon that is there but out of reach is no leave to work beside it.
    if (error instanceof NotRunningError || !config) return undefined;
    throw error;
  });

  const stages = config && (await stagesOf(config));
  const alone = config && stages && { config, stages };
  if (status) {
    await examine('sources', async () => checkReading(alone, await ask(flags, 'readings')));
    await examine('ban', async () =>
      status.mode === 'dry-run'
        ? [failed('ban', 'The daemon is in a dry run, so nothing is blocked.', 'Start it without --dry-run.')]
        : judgeTestBan(await ask(flags, 'testBan'), config),
    );
    await examine('plugins', async () => checkDaemon(await ask(flags, 'status')));
  } else if (alone) {
    await examine('sources', () => checkReading(alone));
    await examine('ban', () => checkBanAlone(alone.config, alone.stages.blocker));
  }
  const firewall = await readFirewall();
  await examine('rivals', () => checkRivals(firewall));
  await examine('syn-limit', () => checkSynLimits(firewall));
  await examine('admin', () => checkAdmin(config, status && flags));

  const failures = checks.filter(({ result }) => result === 'failed').length;
  if (flags.json) printJson({ ok: failures === 0, daemon: status !== undefined, checks });
  else
    print(
      '',
      `${failures > 0 ? counted(failures, 'check') : 'Nothing'} failed.${status ? '' : ' Merlon is not running yet.'}`,
    );
  return failures > 0 ? 1 : 0;
}

async function checkConfig({ file, plugins }: Config): Promise<Check[]> {
  const doubts = await Promise.all(plugins.map(async ({ plugin, options }) => plugin.warnings?.(options, file.folder)));
  return [
    ok('config', file.origins ? `${file.name} is valid.` : 'There is no config, so Merlon picks its plugins.'),
    ...plugins.flatMap(({ name }, index) =>
      (doubts[index] ?? []).map((text) => warning('config', `${name}: ${text}`, `Look over the options of ${name}.`)),
    ),
  ];
}

function checkDaemon({ problems, pid }: StatusReport): Check[] {
  if (problems.length === 0) return [ok('plugins', `The daemon (pid ${pid}) reports no problem.`)];
  return problems.map(({ plugin, message }) =>
    complaint('plugins', `${plugin}: ${message}`, "Mend that. The daemon's log has more."),
  );
}

function show({ stage, result, message, fix }: Check): void {
  print(`${(result === 'failed' ? 'FAILED' : result).padEnd(9)}${stage.padEnd(11)}${message}`);
  if (fix !== undefined) print(`${'Fix: '.padStart(25)}${fix}`);
}
