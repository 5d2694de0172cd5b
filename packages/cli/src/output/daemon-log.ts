import { openSync } from 'node:fs';
import { resolve } from 'node:path';
import { messageOf, UsageError } from '@merlon/core';
import { createLogger, LogOutput, type Config, type Logger, type LogLine } from '@merlon/core/host';
import { isDiskFault } from '../machine/disk.js';
import { localTime } from './format.js';

/** The daemon's own log: standard output, and a file if the config names one. */
export class DaemonLog {
  readonly log: Logger;
  readonly #stdout: LogOutput;
  readonly #onDrop: () => void;
  #file: LogOutput | undefined;

  constructor({ log: { format, level } }: Config, onDrop: () => void) {
    const asText = format === 'auto' ? process.stdout.isTTY : format === 'text';
    this.#onDrop = onDrop;
    this.#stdout = new LogOutput(1, onDrop);
    this.log = createLogger({
      level,
      format: asText ? toText : undefined,
      write: (text, json) => {
        this.#stdout.write(text);
        this.#file?.write(json);
      },
    });
  }

  /** The file is opened anew each time, which is what logrotate's SIGHUP is for. `onDiskFault` hears what need not stop Merlon. */
  configure({ log: { level, file }, folder }: Config, onDiskFault?: (fault: string) => void): void {
    try {
      const opened =
        file === undefined ? undefined : new LogOutput(openSync(resolve(folder, file), 'a', 0o640), this.#onDrop);
      this.#file?.close();
      this.#file = opened;
      this.log.level = level;
    } catch (error) {
      const fault = `log.file cannot be opened: ${messageOf(error)}`;
      if (!onDiskFault || !isDiskFault(error)) throw new UsageError(fault, { cause: error });
      onDiskFault(fault);
    }
  }

  async flush(): Promise<void> {
    await Promise.all([this.#stdout.flush(), this.#file?.flush()]);
  }
}

function toText({ time, level, plugin, msg, details = {} }: LogLine): string {
  const facts = Object.entries(details).map(([label, value]) => `  ${label}: ${String(value)}`);
  if (level === 'info') return `${localTime(time)}  ${msg}${facts.join('')}`;
  return `${localTime(time)}  ${level.toUpperCase()} ${plugin && plugin !== 'merlon' ? `${plugin}: ` : ''}${msg}`;
}
