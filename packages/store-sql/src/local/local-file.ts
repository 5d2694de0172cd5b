import { SqliteFile, type Keeper } from '@merlon/sql';
import * as jobs from './jobs.js';

// Step N brings the file from format N to N + 1. A released step is never edited: add another.
const MIGRATIONS = [
  `CREATE TABLE bans (
     id TEXT NOT NULL UNIQUE, address, length, browser, time, ends, rule, reason, action, ports, forgeable, detector,
     proposer, ended, cause, shadow, service, kind, user, site, country, peer, stops
   );
   CREATE TABLE state (owner TEXT, key TEXT, json TEXT NOT NULL, PRIMARY KEY (owner, key)) WITHOUT ROWID;
   CREATE TABLE queue (
     place INTEGER PRIMARY KEY, mark TEXT NOT NULL UNIQUE, part TEXT NOT NULL, size INTEGER NOT NULL, text TEXT NOT NULL
   );
   CREATE TABLE progress (mark TEXT, queued INTEGER NOT NULL, seeded INTEGER NOT NULL, gaps INTEGER NOT NULL);
   INSERT INTO progress VALUES (NULL, 0, 0, 0)`,
];

/** The bans in force, all state, and the queue of what the database has yet to get. */
export type LocalFile = SqliteFile<typeof jobs>;

export function localFile(locate: () => string, keeper?: Keeper): LocalFile {
  // By way of dist, so that it is found from the sources too.
  const jobsUrl = new URL('../../dist/local/jobs.js', import.meta.url);
  return new SqliteFile(locate, { migrations: MIGRATIONS, jobs, jobsUrl }, keeper);
}
