import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

/** "MRLN". It tells Merlon's database from someone else's. */
export const APPLICATION_ID = 0x4d524c4e;

const MAGIC = 'SQLite format 3\0';
const HEADER = 100;
const LOG_HEADER = 32;
const FRAME_HEADER = 24;

/** The file is sound, and must be left alone. */
export class Refusal extends Error {}

/**
 * Throws for a file that is not ours, or is from a newer Merlon. SQLite is not asked, since it makes side files and
 * folds the log into the database. Call it with no connection open: closing a file drops the process's locks on it.
 */
export function checkHeader(path: string, format: number): void {
  const first = reading(path, (file) => bytesAt(file, 0, HEADER));
  if (!first?.length) return;
  if (first.length < HEADER || first.toString('latin1', 0, MAGIC.length) !== MAGIC)
    throw new Error('file is not a database');
  const header = reading(`${path}-wal`, latestHeaderIn) ?? first;
  const [pages, version, application] = [28, 60, 68].map((at) => header.readUInt32BE(at)) as [number, number, number];
  if (application !== APPLICATION_ID && (application !== 0 || pages > 1))
    throw new Refusal('it is the database of another program. Move it away, or choose another stateDir');
  if (version > format)
    throw new Refusal(`it has format ${version}, and this Merlon knows formats up to ${format}. Upgrade Merlon`);
}

// After a crash, the write-ahead log may hold a later copy of page 1.
function latestHeaderIn(log: number): Buffer | undefined {
  const { size } = fstatSync(log);
  if (size < LOG_HEADER) return undefined;
  const start = bytesAt(log, 0, LOG_HEADER);
  const frameSize = FRAME_HEADER + Math.max(512, start.readUInt32BE(8));
  let latest: Buffer | undefined;
  for (let at = LOG_HEADER; at + frameSize <= size; at += frameSize) {
    const frame = bytesAt(log, at, FRAME_HEADER + HEADER);
    // Frames with another salt are left over from before the log was last begun.
    if (!frame.subarray(8, 16).equals(start.subarray(16, 24))) break;
    if (frame.readUInt32BE(0) === 1) latest = frame.subarray(FRAME_HEADER);
  }
  return latest;
}

function reading<T>(path: string, read: (file: number) => T): T | undefined {
  let file: number;
  try {
    file = openSync(path, 'r');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
  try {
    return read(file);
  } finally {
    closeSync(file);
  }
}

function bytesAt(file: number, position: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, readSync(file, bytes, 0, length, position));
}
