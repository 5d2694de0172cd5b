import { DAY, HOUR, type TotalsQuery } from '@merlon/core';
import { ceilTo, cover, FIELDS, FIELDS_OF_A_SITE, floorTo, SPANS, STEP, type Field } from '../spans.js';
import { allOf, joined, oneOf, pick, sql, type Sql } from '../sql.js';
import type { Source } from '../tables.js';
import { storable } from '../text.js';
import { conditionOf, sourceOf, wholeNumber, type List } from './lists.js';

const END_OF_TIME = 100_000_000 * DAY;

/** Whether the roll-ups can answer it. */
export function isRolledUp(query: TotalsQuery): boolean {
  const { measure, network, rule, user, userPrefix, service, site, addresses } = query;
  if ((network ?? rule ?? user ?? userPrefix) !== undefined || (addresses && measure !== 'packets')) return false;
  return site === undefined || (service === undefined && FIELDS_OF_A_SITE.includes(fieldFor(query)));
}

/** `horizons` says up to when each span has been purged. Totals by service come by rule. */
export function rolledUpTotals(source: Source, query: TotalsQuery, horizons: ReadonlyMap<number, number>): Sql {
  const { measure, by, service, site, kinds } = query;
  const { dialect, own } = source;
  const [from, until] = [Math.max(query.from ?? 0, 0), Math.min(query.until ?? Infinity, END_OF_TIME - 1)];
  const finestAt = (time: number): number => SPANS.findLast((span) => time >= (horizons.get(span) ?? 0)) ?? DAY;
  const spans = by === 'hour' ? [HOUR, STEP] : SPANS;
  const ranges = cover(floorTo(from, finestAt(from)), ceilTo(until + 1, finestAt(until)), spans);
  const scope = storable(site !== undefined ? `site:${site}` : service !== undefined ? `service:${service}` : '');
  const table = dialect.indexed(sql`totals`, sql`totals_by_scope`);
  const isTime = by === 'hour' || by === 'day';
  const { items, name, count } = dialect.groups;
  const select =
    isTime || by === undefined || (by === 'site' && site !== undefined)
      ? sql`SELECT ${isTime ? startOf(sql`start`, by) : by ? storable(site!) : ''} AS name, count AS amount FROM ${table}`
      : sql`SELECT ${name} AS name, ${count} AS amount FROM ${table} CROSS JOIN ${items}`;
  const place = sql`${own} AND scope = ${scope} AND measure = ${measure} AND field = ${fieldFor(query)}`;
  const parts = (ranges.length > 0 ? ranges : [[DAY, 0, 0] as const]).map(
    ([span, first, end]) =>
      sql`${select} WHERE ${place} AND span = ${span} AND start >= ${first} AND start < ${end}
          AND ${allOf([kinds && oneOf(sql`kind`, kinds)])}`,
  );
  return grouped({ by, limit: by === 'service' ? undefined : query.limit }, joined(parts, 'UNION ALL'));
}

/** Adds up the rows that are still stored. An address comes as its key, a slash and its length. */
export function storedTotals(source: Source, query: TotalsQuery): Sql {
  const { measure, by, addresses } = query;
  const measures: Record<string, [List, Sql]> = {
    events: ['events', sql`peer IS NULL`],
    bans: ['bans', sql`peer IS NULL AND shadow = 0`],
    unbans: ['bans', sql`peer IS NULL AND shadow = 0 AND cause <> 'replaced'`],
    'brute-force': ['notes', sql`type = 'brute-force'`],
    packets: ['notes', sql`FALSE`],
  };
  const [list, condition] = pick(measures, measure, 'measure');
  const time = measure === 'unbans' ? sql`ended` : sql`time`;
  const address = sql`address || '/' || length`;
  const fact = (column: Sql): Sql => (list === 'notes' ? sql`NULL` : column);
  const names = {
    ...{ hour: startOf(time, 'hour'), day: startOf(time, 'day'), address, service: sql`service` },
    ...{ site: fact(sql`site`), country: fact(sql`country`), user: fact(sql`"user"`) },
    rule: list === 'events' ? sql`service || ':' || rule` : sql`rule`,
  };
  return grouped(
    query,
    sql`SELECT ${by ? pick(names, by, 'by') : ''} AS name, ${list === 'events' ? sql`count` : sql`1`} AS amount,
          ${address} AS network
        FROM ${sourceOf(source.dialect, list, query)} WHERE ${condition} AND ${conditionOf(source, list, query, time)}`,
    addresses,
  );
}

function fieldFor({ by, site }: TotalsQuery): Field {
  if (by === undefined || by === 'hour' || by === 'day' || by === 'service') return 'rule';
  if (!FIELDS.includes(by)) throw new RangeError(`by must be one of hour, day, service, ${FIELDS.join(', ')}.`);
  return by === 'site' && site !== undefined ? 'rule' : by;
}

function startOf(time: Sql, unit: 'hour' | 'day'): Sql {
  const span = unit === 'hour' ? HOUR : DAY;
  return sql`floor(${time} / ${span}) * ${span}`;
}

function grouped({ by, limit = Infinity }: Pick<TotalsQuery, 'by' | 'limit'>, rows: Sql, addresses = false): Sql {
  const order = by === 'hour' || by === 'day' ? sql`name` : sql`total DESC, name`;
  return sql`SELECT name, sum(amount) AS total, ${addresses ? sql`count(DISTINCT network)` : sql`0`} AS addresses
             FROM (${rows}) AS picked WHERE name IS NOT NULL GROUP BY name ORDER BY ${order} LIMIT ${wholeNumber(limit)}`;
}
