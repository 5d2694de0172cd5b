import { named, sql, type Sql } from '@merlon/sql';
import pg from 'pg';
import type { Driver } from './driver.js';

const { INT8, NUMERIC } = pg.types.builtins;

export const driver: Driver = {
  dialect: {
    indexed: (table) => table,
    unindexed: (column) => column,
    order(column, ascending) {
      // Only where NULL can be: an index is of no use to an order that puts NULL elsewhere than it does.
      if (!['"user"', 'service'].includes(column.text)) return ascending ? column : sql`${column} DESC`;
      return ascending ? sql`${column} NULLS FIRST` : sql`${column} DESC NULLS LAST`;
    },
    groups: {
      items: sql`jsonb_array_elements(CAST("groups" AS jsonb)) AS item`,
      name: sql`(item.value ->> 0) COLLATE "C"`,
      count: sql`CAST(item.value ->> 1 AS DOUBLE PRECISION)`,
    },
  },
  types: {
    key: 'BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY',
    ...{ word: 'TEXT COLLATE "C"', name: 'TEXT COLLATE "C"', text: 'TEXT COLLATE "C"' },
    ...{ number: 'DOUBLE PRECISION', small: 'SMALLINT' },
  },
  connect(url, _, onEnd) {
    const client = new pg.Client({ connectionString: url.href, fallback_application_name: 'merlon', keepAlive: true });
    for (const type of [INT8, NUMERIC]) client.setTypeParser(type, Number);
    client.on('error', onEnd).on('end', onEnd);
    const all = async <Found>({ text, values }: Sql): Promise<Found[]> => {
      let count = 0;
      const numbered = text.replaceAll('?', () => `$${++count}`);
      return (await client.query(numbered, values)).rows as Found[];
    };
    const open = async (): Promise<void> => {
      await client.connect();
      const [found] = await all<{ server_encoding: string }>(sql`SHOW server_encoding`);
      if (!['UTF8', 'SQL_ASCII'].includes(found!.server_encoding))
        throw new Error(`its encoding ${found!.server_encoding} cannot hold all text. Create it with ENCODING 'UTF8'`);
    };
    const close = (): void => {
      client.end().catch(() => {});
      client.connection.stream.destroy();
    };
    return { opened: open(), all, close };
  },
  begin: (purpose, patience) => [
    purpose === 'write'
      ? sql`BEGIN ISOLATION LEVEL READ COMMITTED`
      : sql`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`,
    // A host that is cut off must not leave its own row locked. It is set for each transaction, as poolers need.
    sql`SELECT set_config('idle_in_transaction_session_timeout', ${String(patience)}, TRUE),
               set_config('lock_timeout', ${String(patience)}, TRUE)`,
  ],
  overwriting: (columns) => ({
    text: `ON CONFLICT (host, digest) DO UPDATE SET ${columns.map((name) => `"${name}" = excluded."${name}"`).join()}`,
    values: [],
  }),
  tableNames: sql`SELECT tablename AS name FROM pg_tables WHERE schemaname = current_schema()`,
  createTable: (table, columns, indexes) => [
    `CREATE TABLE IF NOT EXISTS ${table} (${columns})`,
    ...Object.entries(indexes).map(
      ([name, list]) =>
        `CREATE INDEX IF NOT EXISTS ${named(`${table}_by_${name}`).text} ON ${table} (${list.replace(/"user"|service/, '$& NULLS FIRST')})`,
    ),
  ],
  // The number is "MRLN".
  lock: sql`SELECT 1 AS held FROM pg_advisory_xact_lock(1297239118)`,
};
