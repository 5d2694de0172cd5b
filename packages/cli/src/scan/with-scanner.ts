import { schemas, suggest, UsageError } from '@merlon/core';
import { createLogger, lazyLogger, Replay, thisHost, validate } from '@merlon/core/host';
import { loadConfig } from '../config/load-config.js';
import { LogScanner } from './log-scanner.js';
import type { Progress } from './progress.js';

export interface ReadingFlags {
  config?: string;
  service?: string;
  timeZone?: string;
  fail2banFilter?: string;
}

/** Starts the engine on the log's time for the length of `work`, and gives the exit code. */
export async function withScanner(
  flags: ReadingFlags,
  progress: Progress,
  work: (scanner: LogScanner) => Promise<void>,
): Promise<number> {
  const { service } = flags;
  const timeZone = validate(schemas.timeZone.optional(), flags.timeZone, '--time-zone');
  const log = lazyLogger(() =>
    createLogger({
      level: 'warn',
      format: ({ plugin, msg }) => `${plugin}: ${msg}`,
      write: (line) => progress.say(line.trimEnd()),
    }),
  );
  const config = await loadConfig(flags.config, 'scan', flags.fail2banFilter);
  const replay = await Replay.start({ config, log, host: thisHost() });
  try {
    if (replay.plugins.instances.every(({ stages }) => stages.detector.length === 0)) {
      throw new UsageError(
        'No detector is running, so no line would be understood. Run: npm install @merlon/detector-logs',
      );
    }
    if (service !== undefined && !replay.services.includes(service)) {
      throw new UsageError(`--service: unknown service "${service}". ${suggest(service, replay.services)}`);
    }
    const scanner = new LogScanner(replay, { service, timeZone }, progress);
    await work(scanner);
    return scanner.hasFailed ? 1 : 0;
  } finally {
    progress.clear();
    await replay.close();
  }
}
