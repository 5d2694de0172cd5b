import type { History } from '@merlon/core';
import { ceilTo, floorTo, STEP } from '../spans.js';
import { sql, type Sql } from '../sql.js';
import type { Source } from '../tables.js';

const MOST_STEPS = 10_000;

/** Goes from the bans in force at the first step, by those that start and stop in each of the others. */
export async function activeBans(
  source: Source,
  { from, until }: Parameters<History['activeBans']>[0],
): ReturnType<History['activeBans']> {
  const last = floorTo(until, STEP);
  const first = Math.max(ceilTo(from, STEP), last - (MOST_STEPS - 1) * STEP);
  if (!(first <= last)) return [];
  const steps = (last - first) / STEP + 1;
  // All that comes after the period falls into one more step.
  const changes = (column: Sql, sign: Sql): Sql => sql`
    SELECT CASE WHEN ${column} > ${last} THEN ${steps} ELSE ceil((${column} - ${first}) / (1e0 * ${STEP})) END AS step,
      ${sign}count(*) AS difference
    FROM bans WHERE ${source.own} AND ${column} > ${first} AND shadow = 0 GROUP BY step`;
  const rows = await source.all<{ step: number; difference: number }>(
    sql`${changes(sql`time`, sql`+`)} UNION ALL ${changes(sql`stops`, sql`-`)}`,
  );
  const differences = new Map<number, number>();
  let count = 0;
  for (const { step, difference } of rows) {
    differences.set(step, (differences.get(step) ?? 0) + difference);
    // Every ban stops in the end, so those that stop later and do not start later were in force at first.
    count -= difference;
  }
  return Array.from({ length: steps }, (_, step) => ({
    time: first + step * STEP,
    count: (count += differences.get(step) ?? 0),
  }));
}
