// For Merlon's own stores, which are released in step with it. It may change.
export { readAll, writeAll } from './archive.js';
export { SqlHistory } from './read/sql-history.js';
export { banRow, toBan } from './rows.js';
export { joined, named, oneOf, sql, type Sql, type Value } from './sql.js';
export { checkHeader } from './sqlite/header.js';
export { foldAndClose, openAndMigrate, openForReading } from './sqlite/open.js';
export { SqliteFile, type Keeper } from './sqlite/sqlite-file.js';
export { SQLITE, SqliteTables } from './sqlite/sqlite-tables.js';
export { readStanding, type Standing } from './sqlite/standing.js';
export type { Layout } from './sqlite/writer.js';
export { columnsOf, identityOf, keyColumnsOf } from './tables.js';
export type { Dialect, Key, Keyed, Row, Source, Table, Tables } from './tables.js';
export { Turns } from './turns.js';
export { batchOf, pieceOf, slicesOf, type Piece } from './write/batch.js';
export { purge, type Retention } from './write/purge.js';
export { keepPurging } from './write/upkeep.js';
export { write, writeState } from './write/write.js';
