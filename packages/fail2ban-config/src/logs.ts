import { existsSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { printable, UsageError } from '@merlon/core';
import { expandGlob, globToRegExp } from './glob.js';
import { linesOf } from './ini.js';

export interface LogPath {
  /** An absolute path or glob. */
  path: string;
  /** What it held before the jail's first start does not count. */
  tail: boolean;
}

export function parseLogPaths(value: string, folder: string): LogPath[] {
  return linesOf(value).map((line) => {
    const mode = /\s(head|tail)$/i.exec(line);
    const path = resolve(folder, line.slice(0, mode?.index).trim()).replace(/\*+/g, '*');
    try {
      globToRegExp(path);
    } catch {
      throw new UsageError(`"${printable(path)}" is not a valid glob.`);
    }
    return { path, tail: mode?.[1]!.toLowerCase() === 'tail' };
  });
}

export function isAnyThere(logs: readonly LogPath[]): boolean {
  return logs.some(({ path }) => expandGlob(path).length > 0);
}

export function hasJournal(): boolean {
  return existsSync('/run/systemd/journal');
}

/** Whether this is fail2ban's own log, in which recidive and its like find the bans of other jails. */
export function isOwnLog({ path }: LogPath, logtarget: string): boolean {
  return path === logtarget || /^fail2ban\.log/.test(basename(path));
}
