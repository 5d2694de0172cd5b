import { closeSync, openSync } from 'node:fs';
import type { Ban, Commit, StateRow, Store } from '@merlon/core';
import type { DatabaseSyncInstance, StatementSyncInstance } from '@photostructure/sqlite';
import { SqliteHistory } from './read/sqlite-history.js';
import { banValues, eventValues, noteValues, toBan, type BanRow } from './rows.js';
import { migrate, transaction } from './schema.js';
import { purge } from './write/purge.js';
import { RollUp } from './write/roll-up.js';

const marks = (count: number): string => Array(count).fill('?').join();
const ADD_EVENT = `INSERT INTO events VALUES (NULL, ${marks(18)})`;
const ADD_NOTE = `INSERT INTO notes VALUES (NULL, ${marks(9)})`;
const PUT_BAN = `INSERT OR REPLACE INTO bans VALUES (${marks(23)})`;

export class SqliteStore extends SqliteHistory implements Store {
  readonly #database: DatabaseSyncInstance;
  readonly #statements = new Map<string, StatementSyncInstance>();
  readonly #mostRows: number;

  private constructor(path: string, database: DatabaseSyncInstance, mostRows: number) {
    super(path);
    this.#database = database;
    this.#mostRows = mostRows;
  }

  static async open(path: string, mostRows: number): Promise<SqliteStore> {
    const { DatabaseSync } = await import('@photostructure/sqlite');
    // Made here to be private: it holds user names, and passwords that people typed as their name.
    closeSync(openSync(path, 'a', 0o600));
    // The wait is for a reader that is opening the database in the same instant.
    const database = new DatabaseSync(path, { timeout: 1000 });
    try {
      migrate(database);
    } catch (error) {
      database.close();
      throw error;
    }
    return new SqliteStore(path, database, mostRows);
  }

  load(): Promise<{ bans: Ban[]; state: StateRow[] }> {
    return attempt(() => ({
      bans: (this.#sql('SELECT * FROM bans WHERE ended IS NULL ORDER BY rowid').all() as BanRow[]).map(toBan),
      state: this.#sql('SELECT owner, key, json FROM state').all() as StateRow[],
    }));
  }

  commit(commit: Commit): Promise<void> {
    return attempt(() => transaction(this.#database, () => this.#write(commit)));
  }

  /** Says whether more is left to purge. */
  purge(now: number, keep: number): boolean {
    return purge(this.#sql, now, keep, this.#mostRows);
  }

  override async close(): Promise<void> {
    await super.close();
    this.#database.close();
  }

  #write({ events, bans, notes, packets, state }: Commit): void {
    const totals = new RollUp();
    for (const event of events) {
      this.#sql(ADD_EVENT).run(...eventValues(event));
      if (event.peer === undefined) totals.addEvent(event);
    }
    for (const ban of bans) this.#putBan(ban, totals);
    for (const note of notes) {
      this.#sql(ADD_NOTE).run(...noteValues(note));
      if (note.type === 'brute-force') totals.addRecord(note);
    }
    for (const blocked of packets) totals.addPackets(blocked);
    totals.save(this.#sql);
    for (const { owner, key, json } of state) {
      if (json === undefined) this.#sql('DELETE FROM state WHERE owner = ? AND key = ?').run(owner, key);
      else this.#sql('INSERT OR REPLACE INTO state VALUES (?, ?, ?)').run(owner, key, json);
    }
    if (events.length > 0)
      this.#sql('DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?').run(this.#mostRows);
  }

  #putBan(ban: Ban, totals: RollUp): void {
    const stored = this.#sql('SELECT ended FROM bans WHERE id = ?').get(ban.id) as Pick<BanRow, 'ended'> | undefined;
    this.#sql(PUT_BAN).run(...banValues(ban));
    if (ban.shadow || ban.peer !== undefined) return;
    if (!stored) totals.addBan('bans', ban.from, ban);
    if (ban.ended && ban.ended.cause !== 'replaced' && typeof stored?.ended !== 'number')
      totals.addBan('unbans', ban.ended.time, ban);
  }

  readonly #sql = (sql: string): StatementSyncInstance => {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, (statement = this.#database.prepare(sql)));
    return statement;
  };
}

/** SQLite answers at once, but a store's failures are rejections. */
function attempt<T>(work: () => T): Promise<T> {
  return new Promise((resolve) => resolve(work()));
}
