import type { Dialect, Sql } from '@merlon/sql';

export interface Connection {
  /** Settles when it is ready for use. */
  opened: Promise<unknown>;
  all<Found>(statement: Sql): Promise<Found[]>;
  /** Says goodbye if it can, and waits for nothing. The server rolls back what is unfinished. */
  close(): void;
}

/** What the schema calls its columns. All text is compared byte by byte. */
export type Types = Record<'key' | 'word' | 'name' | 'text' | 'number' | 'small', string>;

/** One kind of server. */
export interface Driver {
  dialect: Dialect;
  types: Types;
  /** `patience` is how long the server may wait for this client, or for a lock. `onEnd` hears that the connection is lost. */
  connect(url: URL, patience: number, onEnd: () => void): Connection;
  begin(purpose: 'write' | 'snapshot', patience: number): Sql[];
  /** Ends an INSERT, so that it overwrites these columns of a row with the same host and digest. */
  overwriting(columns: string[]): Sql;
  /** Gives the `name` of each table in the database. */
  tableNames: Sql;
  /** Makes a table unless it is there. Each index is a list of columns. */
  createTable(this: void, table: string, columns: string, indexes: Record<string, string>): string[];
  /** Gives `held` as 1 once no other host is migrating, and keeps them out until the unlock or the commit. */
  lock: Sql;
  unlock?: Sql;
}
