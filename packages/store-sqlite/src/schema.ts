import type { DatabaseSyncInstance } from '@photostructure/sqlite';

// "MRLN". It tells Merlon's database from someone else's.
const APPLICATION_ID = 0x4d524c4e;

// Step N brings the database from version N to N + 1. A released step is never edited: add another.
const MIGRATIONS = [
  `CREATE TABLE events (
     id INTEGER PRIMARY KEY, time INTEGER NOT NULL, address TEXT NOT NULL, length INTEGER NOT NULL,
     service TEXT NOT NULL, rule TEXT NOT NULL, kind TEXT NOT NULL, user TEXT, count INTEGER NOT NULL,
     evidence TEXT, span_start INTEGER, span_end INTEGER, origin TEXT, detector TEXT, forgeable INTEGER NOT NULL,
     site TEXT, browser TEXT, country TEXT
   );
   -- Each has the columns that are filtered by, so that a search reads the table only for the rows that it gives.
   CREATE INDEX events_by_address ON events (address, time, length, kind, service, rule, user, count);
   CREATE INDEX events_by_user ON events (user, time, kind, service, rule, address, length, count);
   CREATE INDEX events_by_service ON events (service, time, kind, rule);
   CREATE INDEX events_by_site ON events (site, time, kind) WHERE site IS NOT NULL;
   CREATE INDEX events_by_time ON events (time, kind);

   CREATE TABLE bans (
     id TEXT NOT NULL UNIQUE, address TEXT NOT NULL, length INTEGER NOT NULL, browser TEXT,
     time INTEGER NOT NULL, ends INTEGER, rule TEXT NOT NULL, reason TEXT NOT NULL, action TEXT NOT NULL,
     ports TEXT, forgeable INTEGER NOT NULL, detector TEXT, proposer TEXT NOT NULL, ended INTEGER, cause TEXT,
     shadow INTEGER NOT NULL, service TEXT NOT NULL, kind TEXT, user TEXT, site TEXT, country TEXT,
     stops INTEGER NOT NULL -- When it ended, or is due to.
   );
   CREATE INDEX bans_by_address ON bans (address, time);
   CREATE INDEX bans_by_time ON bans (time, shadow);
   CREATE INDEX bans_by_stop ON bans (stops, shadow);
   CREATE INDEX bans_by_end ON bans (ended);

   CREATE TABLE notes (
     id INTEGER PRIMARY KEY, time INTEGER NOT NULL, address TEXT NOT NULL, length INTEGER NOT NULL,
     type TEXT NOT NULL, author TEXT NOT NULL, service TEXT, rule TEXT, count INTEGER, text TEXT
   );
   CREATE INDEX notes_by_address ON notes (address, time);
   CREATE INDEX notes_by_type ON notes (type, time, address, length);

   -- A row is one span of time of one measure, within a scope: everything, one service or one site.
   -- Its "groups" are the greatest values of one field, as JSON: see write/tally.ts.
   CREATE TABLE totals (
     scope TEXT NOT NULL, measure TEXT NOT NULL, field TEXT NOT NULL, span INTEGER NOT NULL, start INTEGER NOT NULL,
     kind TEXT NOT NULL, count INTEGER NOT NULL, forgotten INTEGER NOT NULL, groups TEXT NOT NULL
   );
   CREATE UNIQUE INDEX totals_by_scope ON totals (scope, measure, field, span, start, kind);
   CREATE INDEX totals_by_age ON totals (span, start, field);
   -- The totals of this span have been purged up to this time.
   CREATE TABLE horizons (span INTEGER PRIMARY KEY, start INTEGER NOT NULL);

   CREATE TABLE state (
     owner TEXT NOT NULL, key TEXT NOT NULL, json TEXT NOT NULL, PRIMARY KEY (owner, key)
   ) WITHOUT ROWID;`,

  `ALTER TABLE events ADD peer TEXT;
   ALTER TABLE bans ADD peer TEXT;`,
];

export const FORMAT = MIGRATIONS.length;

export function transaction(database: DatabaseSyncInstance, work: () => void): void {
  database.exec('BEGIN IMMEDIATE');
  try {
    work();
    database.exec('COMMIT');
  } catch (error) {
    // After some errors, such as a full disk, SQLite has rolled back by itself.
    if (database.isTransaction) database.exec('ROLLBACK');
    throw error;
  }
}

/** Brings a database up to date. One that is not ours, or is from a newer Merlon, is refused before any write. */
export function migrate(database: DatabaseSyncInstance): void {
  const ask = (sql: string): number => Object.values(database.prepare(sql).get() as object)[0] as number;
  const version = ask('PRAGMA user_version');
  if (ask('SELECT count(*) FROM sqlite_schema') > 0 && ask('PRAGMA application_id') !== APPLICATION_ID) {
    throw new Error('it is the database of another program. Move it away, or choose another stateDir');
  }
  if (version > MIGRATIONS.length) {
    throw new Error(
      `it has format ${version}, and this Merlon knows formats up to ${MIGRATIONS.length}. Upgrade Merlon`,
    );
  }
  // A commit then survives a killed process at once, and a power cut from the next checkpoint, with no wait for the disk.
  database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 16777216');
  // With the usual 2 MB, a large commit writes the same pages of the indexes again and again.
  database.exec('PRAGMA cache_size = -32000');
  if (version === MIGRATIONS.length) return;
  transaction(database, () => {
    for (const step of MIGRATIONS.slice(version)) database.exec(step);
    database.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${MIGRATIONS.length}`);
  });
}
