import type { ArchiveRow } from '@merlon/core';
import { named, pick, sql } from './sql.js';
import { columnsOf, identityOf, keyColumnsOf, ROWS, type Row, type Source, type Table, type Tables } from './tables.js';

const PAGE = 1000;
const TABLES = Object.keys(ROWS) as Table[];

/** All rows, in the order of recording, less the columns that are NULL. Call it in a transaction. */
export async function* readAll(source: Source): AsyncGenerator<ArchiveRow> {
  for (const table of TABLES) {
    const columns = columnsOf(table);
    for await (const row of rowsOf(source, table)) {
      const present: ArchiveRow[1] = {};
      for (const column of columns) present[column] = row[column] ?? undefined;
      yield [table, present];
    }
  }
}

/** Makes the tables hold exactly these rows. Call it in a transaction. */
export async function writeAll(tables: Tables, rows: AsyncIterable<ArchiveRow>, replace: boolean): Promise<void> {
  for (const table of TABLES) {
    const all = sql`FROM ${named(table)} WHERE ${tables.own}`;
    // A purge writes horizons even where it finds nothing.
    if (replace || table === 'horizons') await tables.all(sql`DELETE ${all}`);
    else if ((await tables.all(sql`SELECT 1 ${all} LIMIT 1`)).length > 0)
      throw new Error(`the store already holds ${table} of this host. Add --replace to delete all that it holds`);
  }
  let page = { table: 'bans' as Table, rows: new Map<unknown, Row<Table>>() };
  const flush = (): Promise<void> => tables.put(page.table, [...page.rows.values()]);
  for await (const [name, written] of rows) {
    const [table, row] = [name as Table, checked(name, written)];
    if (table !== page.table || page.rows.size >= PAGE) {
      await flush();
      page = { table, rows: new Map() };
    }
    page.rows.set(keyColumnsOf(table).length > 0 ? identityOf(table as 'bans', row as Row<'bans'>) : row, row);
  }
  await flush();
}

async function* rowsOf(source: Source, table: Table): AsyncGenerator<Record<string, unknown>> {
  const from = sql`FROM ${named(table)} WHERE ${source.own}`;
  // In SQLite this table has no rowid. It is no larger than what the daemon holds in memory.
  if (table === 'state') return yield* await source.all<Row<'state'>>(sql`SELECT * ${from} ORDER BY owner, "key"`);
  for (let after = 0; ;) {
    const rows = await source.all<{ place: number }>(
      sql`SELECT ${named(table)}.*, rowid AS place ${from} AND rowid > ${after} ORDER BY rowid LIMIT ${PAGE}`,
    );
    yield* rows;
    if (rows.length < PAGE) return;
    after = rows.at(-1)!.place;
  }
}

function checked(table: string, row: unknown): Row<Table> {
  const { data, error } = pick<(typeof ROWS)[Table]>(ROWS, table, 'The table').safeParse(row);
  if (data) return data;
  const { path, message } = error.issues[0]!;
  throw new RangeError(`${[table, ...path].join('.')}: ${message.slice(0, 200)}`);
}
