import { DAY, HOUR } from '@merlon/core';
import { floorTo, STEP } from '../spans.js';
import { named, oneOf, sql, type Sql } from '../sql.js';
import type { Table, Tables } from '../tables.js';

const STEPS_KEPT_FOR = 2 * DAY;

export interface Retention {
  keep: number;
  maxRows: number;
}

/** Deletes up to about `most` rows that are too old or too many. Says whether more may be left. */
export async function purge(tables: Tables, now: number, { keep, maxRows }: Retention, most: number): Promise<boolean> {
  const before = now - keep;
  const hours = floorTo(before, DAY);
  const steps = Math.max(hours, floorTo(now - STEPS_KEPT_FOR, DAY));
  await advanceHorizon(tables, HOUR, hours);
  await advanceHorizon(tables, STEP, steps);
  const { dialect } = tables;
  const isSurplus = (table: Table): Sql => sql`rowid <= ${tables.lastBefore(table, maxRows)}`;
  const purges: [Table, Sql][] = [
    ['events', sql`time < ${before}`],
    ['events', isSurplus('events')],
    ['bans', sql`ended < ${before}`],
    ['bans', sql`${isSurplus('bans')} AND ${dialect.unindexed(sql`ended`)} IS NOT NULL`],
    ['notes', sql`time < ${before}`],
    // Attackers must not be able to push out the record of what was done by hand.
    ['notes', sql`${isSurplus('notes')} AND ${dialect.unindexed(sql`type`)} = 'brute-force'`],
    ['totals', sql`span = ${STEP} AND start < ${steps}`],
    ['totals', sql`span = ${HOUR} AND start < ${hours}`],
    ['totals', sql`span = ${DAY} AND start < ${hours} AND field IN ('address', 'user')`],
  ];
  let room = most;
  for (const [table, condition] of purges) {
    const doomed = await tables.all<{ place: number }>(
      sql`SELECT rowid AS place FROM ${named(table)} WHERE ${tables.own} AND ${condition} LIMIT ${room}`,
    );
    const places = doomed.map(({ place }) => place);
    if (places.length > 0) await tables.all(sql`DELETE FROM ${named(table)} WHERE ${oneOf(sql`rowid`, places)}`);
    if ((room -= places.length) === 0) return true;
  }
  return false;
}

async function advanceHorizon(tables: Tables, span: number, start: number): Promise<void> {
  const [stored] = await tables.find('horizons', [{ span }]);
  if (!stored || stored.start < start) await tables.put('horizons', [{ span, start }]);
}
