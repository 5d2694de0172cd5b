import { closeSync, existsSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type * as sqlite from '@photostructure/sqlite';
import { APPLICATION_ID, checkHeader } from './header.js';

export type Database = sqlite.DatabaseSyncInstance;

/** Makes the database, or brings it up to date. Step N leads from format N to N + 1. */
export function openAndMigrate(path: string, migrations: readonly string[]): Database {
  checkHeader(path, migrations.length);
  // Made here to be private: it holds user names, and passwords that people typed as their name.
  closeSync(openSync(path, 'a', 0o600));
  return prepared(openForWriting(path), (database) => {
    const format = formatOf(database);
    if (format === migrations.length) return;
    database.exec(`BEGIN IMMEDIATE; ${migrations.slice(format).join(';')};
      PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${migrations.length}; COMMIT`);
  });
}

export function openForWriting(path: string): Database {
  // The wait is for a reader that is opening the database in the same instant.
  return prepared(connect(path, { timeout: 1000 }), (database) =>
    // A commit then survives a killed process at once, and a power cut from the next checkpoint, with no wait for the disk.
    database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 16777216'),
  );
}

export function openForReading(path: string): Database {
  try {
    return prepared(connect(path, { readOnly: true, timeout: 5000 }), formatOf);
  } catch {
    return openUnshared(path);
  }
}

/** Reads with no lock and no side file, which a full or read-only disk would refuse. Nothing may be writing. */
export function openUnshared(path: string): Database {
  const how = existsSync(`${path}-wal`) ? 'vfs=unix-none' : 'immutable=1';
  const url = new URL(`${pathToFileURL(path).href}?mode=ro&${how}`);
  // The first keeps the index of the log in memory. The second lets a file that was cut short be read.
  return prepared(connect(url, { readOnly: true, defensive: false }), (database) =>
    database.exec('PRAGMA locking_mode = EXCLUSIVE; PRAGMA writable_schema = ON'),
  );
}

/** Leaves all in the one file. A plain close does that only once the garbage collector has ended every statement. */
export function foldAndClose(database: Database): void {
  try {
    database.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)');
  } catch {
    // The disk takes no write. The log stays, and nothing is lost.
  }
  database.close();
}

export function formatOf(database: Database): number {
  return (database.prepare('PRAGMA user_version').get() as { user_version: number }).user_version;
}

// Loaded on first use. `require` also spares the parsing that `import` does to find a CommonJS module's exports.
function connect(path: string | URL, options: sqlite.DatabaseSyncOptions): Database {
  const { DatabaseSync } = createRequire(import.meta.url)('@photostructure/sqlite') as typeof sqlite;
  return new DatabaseSync(path, options);
}

function prepared(database: Database, prepare: (database: Database) => unknown): Database {
  try {
    prepare(database);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}
