import { randomUUID } from 'node:crypto';
import { batchOf, pieceOf, readStanding, slicesOf, sql, writeState } from '@merlon/sql';
import type { Piece, SqliteTables, Standing, Tables } from '@merlon/sql';

const MOST_ROWS_SENT = 2000;
const MOST_PIECES_SENT = 500;

export interface Progress {
  /** Of the last piece that is known to be in the database. */
  mark: string | null;
  /** How many rows wait in the queue. */
  queued: number;
  /** 1 once this file has taken over the bans and state that the database had. From then on it is the truth. */
  seeded: number;
  /** Above 0 while the database lacks changes of bans or state that are not in the queue either. */
  gaps: number;
}

export async function progress(tables: Tables): Promise<Progress> {
  return (await tables.all<Progress>(sql`SELECT * FROM progress`))[0]!;
}

/** Keeps bans and state, and queues all for the database. Gives how many rows wait, and how many found no room. */
export async function commit(
  tables: Tables,
  pieces: Piece[],
  { room, queuesState }: { room: number; queuesState: boolean },
): Promise<{ queued: number; dropped: number }> {
  const { bans, state } = batchOf(pieces.filter(({ part }) => part === 'bans' || part === 'state'));
  const [inForce, ended] = [bans.filter(({ cause }) => !cause), bans.filter(({ cause }) => cause)];
  await tables.put('bans', inForce);
  await tables.remove('bans', ended);
  await writeState(tables, state);

  let { queued, gaps } = await progress(tables);
  let dropped = 0;
  for (const { part, size, text } of pieces) {
    if (queued + size <= room && (part !== 'state' || queuesState)) {
      await tables.all(sql`INSERT INTO queue VALUES (NULL, ${randomUUID()}, ${part}, ${size}, ${text})`);
      queued += size;
      continue;
    }
    if (part === 'bans' || part === 'state') gaps++;
    if (part !== 'state') dropped += size;
  }
  await tables.all(sql`UPDATE progress SET queued = ${queued}, gaps = ${gaps}`);
  return { queued, dropped };
}

/** Forgets the queue up to the piece with this mark, if that is still in it. */
export async function acknowledge(tables: Tables, mark: string | null): Promise<Progress> {
  const [piece] = await tables.all<{ place: number }>(sql`SELECT place FROM queue WHERE mark = ${mark}`);
  if (piece) {
    const sent = sql`FROM queue WHERE place <= ${piece.place}`;
    await tables.all(sql`UPDATE progress SET mark = ${mark}, queued = queued - (SELECT sum(size) ${sent})`);
    await tables.all(sql`DELETE ${sent}`);
  }
  return progress(tables);
}

/** Takes up from the mark that the database has now. Says whether someone else has replaced one of this file's. */
export async function resume(tables: Tables, mark: string | null): Promise<boolean> {
  const known = (await acknowledge(tables, mark)).mark;
  if (known === mark) return false;
  await tables.all(sql`UPDATE progress SET mark = ${mark}, gaps = gaps + 1`);
  return known !== null && mark !== null;
}

/** The head of the queue. */
export function next(tables: Tables): Promise<(Piece & { mark: string })[]> {
  return tables.all(sql`SELECT mark, part, size, text FROM queue WHERE place IN (
    SELECT place FROM (
      SELECT place, sum(size) OVER (ORDER BY place) - size AS ahead
      FROM (SELECT place, size FROM queue ORDER BY place LIMIT ${MOST_PIECES_SENT})
    ) WHERE ahead + size <= ${MOST_ROWS_SENT}) ORDER BY place`);
}

/** All bans in force and all state; or nothing while older changes wait, which would undo them. */
export async function snapshot(tables: SqliteTables): Promise<(Progress & { pieces: Piece[] }) | undefined> {
  const now = await progress(tables);
  if (now.queued > 0) return undefined;
  const standing = readStanding(tables.database);
  const pieces = (['bans', 'state'] as const).flatMap((part) =>
    Array.from(slicesOf<object>(standing[part]), (rows) => pieceOf(part, rows)),
  );
  return { ...now, pieces };
}

export async function closeGaps(tables: Tables, gaps: number): Promise<void> {
  await tables.all(sql`UPDATE progress SET gaps = max(0, gaps - ${gaps})`);
}

/** Takes over what the database holds. What is here already is newer. */
export async function seed(tables: SqliteTables, found: Standing): Promise<void> {
  for (const { bans, state } of [found, readStanding(tables.database)]) {
    await tables.put('bans', bans);
    await tables.put('state', state);
  }
  await markSeeded(tables);
}

export async function markSeeded(tables: Tables): Promise<void> {
  await tables.all(sql`UPDATE progress SET seeded = 1`);
}

export async function isEmpty(tables: Tables): Promise<boolean> {
  const any = sql`SELECT 1 FROM bans UNION ALL SELECT 1 FROM state UNION ALL SELECT 1 FROM queue LIMIT 1`;
  return (await tables.all(any)).length === 0;
}

export async function reset(tables: Tables): Promise<void> {
  for (const table of [sql`bans`, sql`state`, sql`queue`]) await tables.all(sql`DELETE FROM ${table}`);
  await tables.all(sql`UPDATE progress SET mark = NULL, queued = 0, seeded = 0, gaps = 0`);
}
