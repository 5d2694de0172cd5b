import { mkdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf, type Archive } from '@merlon/core';
import {
  checkHeader,
  foldAndClose,
  openAndMigrate,
  openForReading,
  readAll,
  SqliteTables,
  writeAll,
} from '@merlon/sql';
import { MIGRATIONS } from './schema.js';

export function archiveAt(path: string): Archive {
  return {
    async *read() {
      checkReadable(path);
      const database = openForReading(path);
      try {
        database.exec('BEGIN');
        yield* readAll(new SqliteTables(database));
      } finally {
        database.close();
      }
    },
    async write(rows, { replace }) {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      const tables = new SqliteTables(naming(path, () => openAndMigrate(path, MIGRATIONS)));
      try {
        tables.database.exec('PRAGMA cache_size = -64000');
        await tables.transaction(() => writeAll(tables, rows, replace));
      } finally {
        foldAndClose(tables.database);
      }
    },
  };
}

/** Says why a command cannot read the database, before SQLite leaves side files beside one that it must not touch. */
export function checkReadable(path: string): void {
  try {
    statSync(path);
  } catch (error) {
    const fix = codeOf(error) === 'ENOENT' ? 'Merlon has not run with this stateDir yet' : 'Try sudo';
    throw new Error(`There is no history to read: ${messageOf(error)}. ${fix}.`, { cause: error });
  }
  naming(path, () => checkHeader(path, MIGRATIONS.length));
}

function naming<T>(path: string, open: () => T): T {
  try {
    return open();
  } catch (error) {
    throw new Error(`${path} cannot be opened: ${messageOf(error)}.`, { cause: error });
  }
}
