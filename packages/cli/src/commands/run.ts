import { setTimeout } from 'node:timers/promises';
import { messageOf, systemClock, UsageError } from '@merlon/core';
import { Daemon, thisHost } from '@merlon/core/host';
import type { Call } from '../command-spec.js';
import { loadConfig } from '../config/load-config.js';
import { createMethods, type LifeCycle } from '../control/methods.js';
import { checkParams } from '../control/requests.js';
import { createControlServer } from '../control/server.js';
import { claimStateDir } from '../control/socket.js';
import { keepHeapSmall, keepTicksFast, prepareForBursts } from '../tune-v8.js';
import { DaemonLog } from '../output/daemon-log.js';
import { activityOf } from './status.js';

export async function run({ flags }: Call<{ dryRun?: boolean }>): Promise<void> {
  keepTicksFast();
  const config = await loadConfig(flags.config, 'run');
  const output = new DaemonLog(config, () => daemon.board.count('log lines dropped'));
  const { log } = output;
  const daemon = new Daemon({ config, log, clock: systemClock, host: thisHost(), dryRun: flags.dryRun ?? false });

  // Start, reloads and stop take turns.
  let turn: Promise<unknown> = Promise.resolve();
  const inTurn = <T>(work: () => Promise<T>): Promise<T> => (turn = turn.then(work, work));
  let stopped: Promise<string[]> | undefined;
  const lifeCycle: LifeCycle = {
    reload: () => (stopped ? Promise.reject(new Error('Merlon is stopping.')) : inTurn(() => reload(daemon, output))),
    stop: (how) => (stopped ??= inTurn(() => stop(how))),
  };

  const methods = createMethods(daemon, lifeCycle) as Record<string, (params: unknown) => unknown>;
  const server = createControlServer(async (method, params) => {
    if (!Object.hasOwn(methods, method))
      throw new UsageError('The running daemon does not know this command. Restart it.');
    if (method !== 'status') await started;
    if (stopped && method !== 'status' && method !== 'stop') throw new Error('Merlon is stopping.');
    return methods[method]!(checkParams(method, params));
  });

  let release: (() => void) | undefined;
  const started = inTurn(async () => {
    const claim = await claimStateDir(config.stateDir, server);
    release = claim.release;
    if (claim.fault !== undefined) daemon.board.problem('stateDir', claim.fault);
    output.configure(config, (fault) => daemon.board.problem('log', fault));
    await daemon.start();
  });

  async function stop(how: { keep: boolean }): Promise<string[]> {
    const failures = await daemon.stop(how);
    for (const failure of failures) log.error(failure);
    log.info(how.keep ? 'Stopped. Changes to the system are left in place.' : 'Stopped.');
    release?.();
    // Not left to an empty event loop, which one forgetful plugin could put off for ever. The pause lets the reply out.
    void Promise.all([output.flush(), setTimeout(50)]).then(() => process.exit(failures.length > 0 ? 1 : 0));
    return failures;
  }

  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => void lifeCycle.stop({ keep: false }));
  // The systemd unit sends this for a restart, so that the bans hold until the next start.
  process.on('SIGUSR2', () => void lifeCycle.stop({ keep: true }));
  // The failure is logged already.
  process.on('SIGHUP', () => void lifeCycle.reload().catch(() => {}));
  // A plugin's stray callback must not end the protection that the others give.
  process.on('uncaughtException', (error) => {
    log.error({ err: error }, 'Uncaught error');
    daemon.board.problem('uncaught', `An error was not caught. The log has its stack: ${messageOf(error)}`);
  });

  try {
    await started;
  } catch (error) {
    release?.();
    throw error;
  }
  keepHeapSmall();
  prepareForBursts();
  for (const line of activityOf(daemon.control.status())) log.info(line);
  log.info('Ready.');
}

async function reload(daemon: Daemon, output: DaemonLog): Promise<void> {
  const { log } = output;
  try {
    const config = await loadConfig(daemon.config.file.path, 'run');
    output.configure(config);
    await daemon.reload(config);
    daemon.board.resolve('reload');
    daemon.board.resolve('log');
    log.info('Reloaded the config.');
  } catch (error) {
    output.configure(daemon.config, (fault) => daemon.board.problem('log', fault));
    daemon.board.problem('reload', `The config was not reloaded, and the old one stays in force: ${messageOf(error)}`);
    log.error(`Reload failed: ${messageOf(error)}`);
    throw new (error instanceof UsageError ? UsageError : Error)(
      `${messageOf(error)}\nThe old config stays in force.`,
      { cause: error },
    );
  }
}
