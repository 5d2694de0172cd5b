import { readFileSync } from 'node:fs';
import { SECOND } from '@merlon/core';
import { sql, type Sql, type Value } from '@merlon/sql';
import { createConnection, type ConnectionOptions, type QueryError } from 'mysql2';
import type { Driver } from './driver.js';

// Text is kept, sent and compared as bytes. No collation that both MySQL and MariaDB have minds case and last spaces.
export const driver: Driver = {
  dialect: {
    indexed: (table) => table,
    unindexed: (column) => column,
    order: (column, ascending) => (ascending ? column : sql`${column} DESC`),
    groups: {
      items: sql`JSON_TABLE(CONVERT("groups" USING utf8mb4), '$[*]' COLUMNS (
        item_name VARCHAR(600) CHARACTER SET utf8mb4 PATH '$[0]', item_count DOUBLE PATH '$[1]')) AS item`,
      name: sql`CAST(item_name AS BINARY)`,
      count: sql`item_count`,
    },
  },
  types: {
    key: 'BIGINT AUTO_INCREMENT PRIMARY KEY',
    ...{ word: 'VARBINARY(64)', name: 'VARBINARY(1024)', text: 'LONGBLOB', number: 'DOUBLE', small: 'SMALLINT' },
  },
  connect(url, patience, onEnd) {
    const connection = createConnection(optionsFrom(url));
    connection.on('error', onEnd).on('end', onEnd);
    const all = <Found>({ text, values }: Sql): Promise<Found[]> =>
      new Promise((resolve, reject) =>
        connection.query(text, values.map(toParameter), (error, rows) =>
          error ? reject(explained(error)) : resolve(Array.isArray(rows) ? (rows.map(decoded) as Found[]) : []),
        ),
      );
    const seconds = patience / SECOND;
    const open = async (): Promise<void> => {
      await all(sql`SET SESSION sql_mode = 'ANSI_QUOTES,PIPES_AS_CONCAT,NO_ENGINE_SUBSTITUTION', autocommit = 1,
        max_sort_length = 2400, wait_timeout = ${2 * seconds}, innodb_lock_wait_timeout = ${seconds}`);
      // The default locks the gaps in indexes too, and hosts would wait for each other.
      await all(sql`SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED`);
    };
    const close = (): void => {
      connection.end(() => {});
      connection.destroy();
      (connection as unknown as { stream: { destroy(): void } }).stream.destroy();
    };
    return { opened: open(), all, close };
  },
  begin: (purpose) =>
    purpose === 'write'
      ? [sql`BEGIN`]
      : [sql`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ`, sql`START TRANSACTION WITH CONSISTENT SNAPSHOT`],
  overwriting: (columns) => ({
    text: `ON DUPLICATE KEY UPDATE ${columns.map((name) => `"${name}" = VALUES("${name}")`).join()}`,
    values: [],
  }),
  tableNames: sql`SELECT table_name AS name FROM information_schema.tables WHERE table_schema = database()`,
  createTable(table, columns, indexes) {
    const lists = Object.entries(indexes).map(([name, list]) => `INDEX ${table}_by_${name} (${list})`);
    return [`CREATE TABLE IF NOT EXISTS ${table} (${[columns, ...lists].join()}) ENGINE = InnoDB ROW_FORMAT = DYNAMIC`];
  },
  lock: sql`SELECT get_lock('merlon', 30) AS held`,
  unlock: sql`SELECT release_lock('merlon')`,
};

function optionsFrom({ hostname, port, username, password, pathname, searchParams }: URL): ConnectionOptions {
  const authority = searchParams.get('ssl-ca');
  const mode = searchParams.get('ssl-mode') ?? (authority === null ? 'DISABLED' : 'VERIFY_IDENTITY');
  const verifies = mode === 'VERIFY_IDENTITY';
  const ca = authority === null ? undefined : readFileSync(authority);
  return {
    host: hostname.replace(/^\[|\]$/g, ''),
    port: Number(port || 3306),
    socketPath: searchParams.get('socket') ?? undefined,
    user: decodeURIComponent(username),
    password: decodeURIComponent(password),
    database: decodeURIComponent(pathname.slice(1)),
    ssl: mode === 'DISABLED' ? undefined : { ca, rejectUnauthorized: verifies, verifyIdentity: verifies },
    charset: 'utf8mb4_bin',
    decimalNumbers: true,
    // A server must not be able to ask for this host's files.
    flags: ['-LOCAL_FILES'],
  };
}

// mysql2's own advice names options that the URL does not have.
function explained(error: QueryError): Error {
  if (error.code !== 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED') return error;
  return new Error("this user's password can be sent safely only over TLS. Add ssl-ca or ssl-mode to the URL");
}

// A Buffer is sent as hex, which no setting of the server can read as anything else.
function toParameter(value: Value): Buffer | number | null {
  if (typeof value === 'string') return Buffer.from(value);
  return value === null || Number.isNaN(value) ? null : Math.min(Math.max(value, -Number.MAX_VALUE), Number.MAX_VALUE);
}

function decoded(found: unknown): unknown {
  const row = found as Record<string, unknown>;
  for (const column in row) if (Buffer.isBuffer(row[column])) row[column] = row[column].toString();
  return row;
}
