import { accessSync, constants, existsSync, renameSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf } from '@merlon/core';

// The binding gives no code with the errors of a running statement.
export function isCorruption(error: unknown): boolean {
  return /disk image is malformed|malformed database schema|file is not a database/.test(messageOf(error));
}

/** Why a database cannot be written, and how to mend that. */
export function explain(error: unknown, path: string | undefined): string {
  const message = messageOf(error);
  const start = `${path ?? 'The database'} cannot be written`;
  if (/disk is full|ENOSPC|EDQUOT/.test(message) || (path && isFull(dirname(path))))
    return `${start}: the disk is full. Free some space.`;
  if (/readonly|EROFS/.test(message) || isOnReadOnlyDisk((error as NodeJS.ErrnoException).path))
    return `${start}: the disk is read-only. Mount it writable.`;
  return `${start}: ${message}.`;
}

/** Moves a database and its log to a name that nothing has, and gives that. */
export function setAside(path: string, now: number): string {
  const stem = `${path}.corrupt-${new Date(now).toISOString().replace(/[-:]|\.\d+/g, '')}`;
  let aside = stem;
  for (let count = 2; existsSync(aside); count++) aside = `${stem}-${count}`;
  renameSync(path, aside);
  for (const suffix of ['-wal', '-shm']) if (existsSync(path + suffix)) renameSync(path + suffix, aside + suffix);
  return aside;
}

function isFull(folder: string): boolean {
  try {
    const { bfree, blocks } = statfsSync(folder);
    return blocks > 0 && bfree === 0;
  } catch {
    return false;
  }
}

// Node reports a folder that it cannot make on such a disk as missing.
function isOnReadOnlyDisk(path: string | undefined): boolean {
  try {
    if (path) accessSync(path, constants.W_OK);
    return false;
  } catch (error) {
    return codeOf(error) === 'ENOENT' ? isOnReadOnlyDisk(dirname(path!)) : codeOf(error) === 'EROFS';
  }
}
