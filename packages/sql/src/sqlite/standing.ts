import type { Store } from '@merlon/core';
import { toBan } from '../rows.js';
import { named } from '../sql.js';
import { columnsOf, identityOf, ROWS, type Row } from '../tables.js';
import { openUnshared, type Database } from './open.js';

const PAGE = 250;

/** What a start needs: the bans in force, and state. */
export interface Standing {
  bans: Row<'bans'>[];
  state: Row<'state'>[];
}

export function readStanding(database: Database): Standing {
  return { bans: [...bansIn(database)], state: stateIn(database) };
}

/** The same, as a store gives it. Page by page, so that a great many bans are never in memory as rows too. */
export function loadStanding(database: Database): Awaited<ReturnType<Store['load']>> {
  return { bans: Array.from(bansIn(database), toBan), state: stateIn(database) };
}

/** Whatever can be read of a database that is damaged, or on a disk that takes no write. It changes nothing. */
export function salvage(path: string): Standing {
  const bans = new Map<string, Row<'bans'>>();
  const state = new Map<string, Row<'state'>>();
  const addBan = (row: unknown): void => {
    // A damaged row must not become the ban of someone else.
    const { data } = ROWS.bans.safeParse(row);
    if (data && typeof data.ended !== 'number') bans.set(data.id, data);
  };
  const addState = (row: unknown): void => {
    const { data } = ROWS.state.safeParse(row);
    if (data) state.set(identityOf('state', data), data);
  };
  succeeds(() => {
    const database = openUnshared(path);
    const scan = (query: string, add: (row: never) => void): boolean =>
      succeeds(() => {
        for (const row of database.prepare(query).iterate()) add(row as never);
      });
    // A scan stops at the first bad page. So it is tried from the other end too, and then row by row from the index.
    const inForce = 'SELECT * FROM bans NOT INDEXED WHERE ended IS NULL ORDER BY rowid';
    if (!scan(inForce, addBan)) {
      scan(`${inForce} DESC`, addBan);
      const places: number[] = [];
      scan('SELECT rowid AS place FROM bans WHERE ended IS NULL', ({ place }: { place: number }) => places.push(place));
      succeeds(() => {
        const one = database.prepare('SELECT * FROM bans WHERE rowid = ?');
        for (const place of places) succeeds(() => addBan(one.get(place)));
      });
    }
    if (!scan('SELECT * FROM state', addState)) scan('SELECT * FROM state ORDER BY owner DESC, key DESC', addState);
    database.close();
  });
  return { bans: [...bans.values()], state: [...state.values()] };
}

// JSON is several times quicker than objects that the binding builds value by value.
function* bansIn(database: Database): Generator<Row<'bans'>> {
  const columns = columnsOf('bans');
  const blank: Record<string, unknown> = Object.fromEntries(columns.map((column) => [column, null]));
  const page = database.prepare(
    `SELECT max(place) AS last, json_group_array(json_array(${columns.map((column) => named(column).text).join()})) AS json
     FROM (SELECT rowid AS place, * FROM bans WHERE ended IS NULL AND rowid > ? ORDER BY rowid LIMIT ${PAGE})`,
  );
  for (let after: number | null = 0; after !== null;) {
    const { last, json } = page.get(after) as { last: number | null; json: string };
    for (const values of JSON.parse(json) as unknown[][]) {
      const row = { ...blank };
      for (let at = 0; at < values.length; at++) if (values[at] !== null) row[columns[at]!] = values[at];
      yield row as Row<'bans'>;
    }
    after = last;
  }
}

function stateIn(database: Database): Row<'state'>[] {
  const members = columnsOf('state').map((column) => `'${column}', ${named(column).text}`);
  const rows = database.prepare(`SELECT json_object(${members.join()}) AS json FROM state`).all();
  return (rows as { json: string }[]).map(({ json }) => JSON.parse(json) as Row<'state'>);
}

function succeeds(work: () => void): boolean {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}
