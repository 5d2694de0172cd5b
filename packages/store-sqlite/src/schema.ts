import { sql, SQLITE, type Dialect } from '@merlon/sql';

// Step N brings the database from version N to N + 1. A released step is never edited: add another.
export const MIGRATIONS = [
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
   ALTER TABLE bans ADD peer TEXT;

   -- Addresses and names come in no order, so in a plain index each event would change a page of its own.
   -- These two start with the event's era: a commit then changes only the few pages of the newest and the oldest.
   DROP INDEX events_by_address;
   DROP INDEX events_by_user;
   CREATE INDEX events_by_address ON events (id >> 14, address, time, id, length, kind, service, rule, user, count, peer);
   CREATE INDEX events_by_user ON events (id >> 14, user, time, id, kind, service, rule, address, length, count, peer);`,
];

const ERAS = sql`WITH RECURSIVE eras (era) AS (
    SELECT min(id) >> 14 FROM events UNION ALL SELECT era + 1 FROM eras WHERE era < (SELECT max(id) >> 14 FROM events)
  ) SELECT era FROM eras`;

/** An index that starts with the era is searched once for each. */
export const DIALECT: Dialect = {
  ...SQLITE,
  indexed: (table, index) =>
    ['events_by_address', 'events_by_user'].includes(index.text)
      ? sql`(SELECT id AS rowid, * FROM ${SQLITE.indexed(table, index)} WHERE id >> 14 IN (${ERAS}))`
      : SQLITE.indexed(table, index),
};
