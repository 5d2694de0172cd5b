import type { StatementSyncInstance } from '@photostructure/sqlite';
import { named, sql, type Sql, type Value } from '../sql.js';
import { columnsOf, keyColumnsOf, KEYS } from '../tables.js';
import type { Dialect, Key, Keyed, Row, Table, Tables } from '../tables.js';
import type { Database } from './open.js';

const MOST_STATEMENTS = 100;

export const SQLITE: Dialect = {
  indexed: (table, index) => sql`${table} INDEXED BY ${index}`,
  unindexed: (column) => sql`+${column}`,
  order: (column, ascending) => (ascending ? column : sql`${column} DESC`),
  groups: { items: sql`json_each("groups") AS item`, name: sql`item.value ->> 0`, count: sql`item.value ->> 1` },
};

/** Its promises are settled at once, so work on it ends within one turn of the event loop. */
export class SqliteTables implements Tables {
  readonly dialect = SQLITE;
  readonly own = sql`TRUE`;
  readonly database: Database;
  readonly #statements = new Map<string, StatementSyncInstance>();

  constructor(database: Database) {
    this.database = database;
  }

  async transaction<T>(work: () => Promise<T>): Promise<T> {
    this.begin();
    try {
      const result = await work();
      this.commit();
      return result;
    } catch (error) {
      this.rollBack();
      throw error;
    }
  }

  begin(): void {
    this.database.exec('BEGIN IMMEDIATE');
  }

  commit(): void {
    this.database.exec('COMMIT');
  }

  rollBack(): void {
    // After some errors, such as a full disk, SQLite has rolled back by itself.
    if (this.database.isTransaction) this.database.exec('ROLLBACK');
  }

  all<Found>({ text, values }: Sql): Promise<Found[]> {
    return attempt(() => this.#prepared(text).all(...values) as Found[]);
  }

  find<Name extends Keyed>(table: Name, keys: readonly Key<Name>[]): Promise<Row<Name>[]> {
    return attempt(() => {
      if (keys.length === 0) return [];
      const statement = this.#prepared(`SELECT * FROM ${table} WHERE ${isKey(table)}`);
      return keys.flatMap((key) => (statement.get(...valuesOf(key, KEYS[table])) as Row<Name> | undefined) ?? []);
    });
  }

  put<Name extends Table>(table: Name, rows: readonly Row<Name>[]): Promise<void> {
    const [columns, key] = [columnsOf(table), keyColumnsOf(table)];
    const changes = columns.filter((name) => !key.includes(name)).map((name) => `"${name}" = excluded."${name}"`);
    const insert = `INSERT INTO ${table} (${named(...columns).text}) VALUES (${columns.map(() => '?').join()})`;
    return this.#each(key.length > 0 ? `${insert} ON CONFLICT DO UPDATE SET ${changes.join()}` : insert, rows, columns);
  }

  remove<Name extends Keyed>(table: Name, keys: readonly Key<Name>[]): Promise<void> {
    return this.#each(`DELETE FROM ${table} WHERE ${isKey(table)}`, keys, KEYS[table]);
  }

  lastBefore(table: Table, count: number): Sql {
    return sql`(SELECT max(rowid) FROM ${named(table)}) - ${count}`;
  }

  #each(text: string, rows: readonly object[], columns: readonly string[]): Promise<void> {
    return attempt(() => {
      if (rows.length === 0) return;
      const statement = this.#prepared(text);
      for (const row of rows) statement.run(...valuesOf(row, columns));
    });
  }

  #prepared(text: string): StatementSyncInstance {
    if (this.#statements.size >= MOST_STATEMENTS) this.#statements.clear();
    let statement = this.#statements.get(text);
    if (!statement) this.#statements.set(text, (statement = this.database.prepare(text)));
    return statement;
  }
}

function isKey(table: Keyed): string {
  return KEYS[table].map((column) => `"${column}" = ?`).join(' AND ');
}

function valuesOf(row: object, columns: readonly string[]): Value[] {
  return columns.map((column) => (row as Record<string, Value | undefined>)[column] ?? null);
}

/** SQLite answers at once, but failures are rejections. */
function attempt<T>(work: () => T): Promise<T> {
  return new Promise((resolve) => resolve(work()));
}
