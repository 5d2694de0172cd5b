import { createHash } from 'node:crypto';
import { columnsOf, identityOf, keyColumnsOf, named, oneOf, slicesOf, sql } from '@merlon/sql';
import type { Dialect, Key, Keyed, Row, Sql, Table, Tables, Value } from '@merlon/sql';
import type { Session } from './session.js';

const MOST_ROWS = 500;
// In hex, at three bytes to a character, this is well within the 16 MB that MariaDB takes by default.
const MOST_CHARACTERS = 1_000_000;

/** One host's rows. No other host changes them, so hosts never wait for each other. */
export class HostTables implements Tables {
  readonly dialect: Dialect;
  readonly own: Sql;
  /** Names the last piece of the host's queue that is in the database. */
  readonly mark: string | null;
  readonly #session: Session;
  readonly #id: number;

  private constructor(session: Session, { id, mark }: { id: number; mark: string | null }) {
    this.dialect = session.driver.dialect;
    this.own = sql`host = ${id}`;
    this.mark = mark;
    this.#session = session;
    this.#id = id;
  }

  /** Runs a transaction with the host's row locked, so that it waits for one of its own whose outcome it never heard. */
  static change<T>(session: Session, name: string, work: (tables: HostTables) => Promise<T>): Promise<T> {
    return session.transaction(async () => {
      const find = (): Promise<{ id: number; mark: string | null }[]> =>
        session.all(sql`SELECT id, mark FROM hosts WHERE name = ${name} FOR UPDATE`);
      const add = (): Promise<unknown> => session.all(sql`INSERT INTO hosts (name) VALUES (${name})`);
      const host = (await find())[0] ?? (await add().then(find))[0]!;
      return work(new HostTables(session, host));
    });
  }

  all<Found>(statement: Sql): Promise<Found[]> {
    return this.#session.all(statement);
  }

  async setOwn(column: 'mark' | 'report', value: string | null): Promise<void> {
    await this.all(sql`UPDATE hosts SET ${named(column)} = ${value} WHERE id = ${this.#id}`);
  }

  async find<Name extends Keyed>(table: Name, keys: readonly Key<Name>[]): Promise<Row<Name>[]> {
    const found: Row<Name>[] = [];
    for (const some of slicesOf(keys, MOST_ROWS))
      found.push(...(await this.all<Row<Name>>(sql`SELECT ${named(...columnsOf(table))} ${this.#from(table, some)}`)));
    return found;
  }

  async put<Name extends Table>(table: Name, rows: readonly Row<Name>[]): Promise<void> {
    const columns = columnsOf(table);
    const isKeyed = keyColumnsOf(table).length > 0;
    const names = ['host', ...(isKeyed ? ['digest'] : []), ...columns];
    const tuple = `(${names.map(() => '?').join()})`;
    const ending = isKeyed ? this.#session.driver.overwriting(columns) : sql``;
    let [values, count, characters]: [Value[], number, number] = [[], 0, 0];
    for (const [index, row] of rows.entries()) {
      values.push(this.#id);
      if (isKeyed) values.push(digestOf(table as Keyed, row as Key<Keyed>));
      for (const column of columns) {
        const value = (row as Record<string, Value | undefined>)[column] ?? null;
        if (typeof value === 'string') characters += value.length;
        values.push(value);
      }
      if (++count < MOST_ROWS && characters < MOST_CHARACTERS && index < rows.length - 1) continue;
      const tuples = { text: Array(count).fill(tuple).join(), values };
      await this.all(sql`INSERT INTO ${named(table)} (${named(...names)}) VALUES ${tuples} ${ending}`);
      [values, count, characters] = [[], 0, 0];
    }
  }

  async remove<Name extends Keyed>(table: Name, keys: readonly Key<Name>[]): Promise<void> {
    for (const some of slicesOf(keys, MOST_ROWS)) await this.all(sql`DELETE ${this.#from(table, some)}`);
  }

  lastBefore(table: Table, count: number): Sql {
    return sql`(SELECT rowid FROM ${named(table)} WHERE ${this.own} ORDER BY rowid DESC LIMIT 1 OFFSET ${count})`;
  }

  #from<Name extends Keyed>(table: Name, keys: Key<Name>[]): Sql {
    const digests = keys.map((key) => digestOf(table, key));
    return sql`FROM ${named(table)} WHERE ${this.own} AND ${oneOf(sql`digest`, digests)}`;
  }
}

function digestOf<Name extends Keyed>(table: Name, key: Key<Name>): string {
  return createHash('sha256').update(identityOf(table, key)).digest('base64url');
}
