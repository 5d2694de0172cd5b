import { batchOf, sql, write, type Piece, type Tables } from '@merlon/sql';

export { purge } from '@merlon/sql';

export async function commit(tables: Tables, pieces: Piece[], maxRows: number): Promise<void> {
  const batch = batchOf(pieces);
  await write(tables, batch);
  if (batch.events.length > 0)
    await tables.all(sql`DELETE FROM events WHERE rowid <= ${tables.lastBefore('events', maxRows)}`);
}
