import type { HistoryFilter, HistoryQuery, Network } from '@merlon/core';
import { addressKey, addressRange, serviceOf } from '../rows.js';
import { allOf, joined, named, oneOf, pick, sql, type Sql } from '../sql.js';
import { columnsOf, type Dialect, type Source } from '../tables.js';
import { storable } from '../text.js';

const USUAL_SORTS = { time: sql`time`, address: sql`address`, service: sql`service` };
const SORTS = {
  events: { ...USUAL_SORTS, user: sql`"user"` },
  bans: { ...USUAL_SORTS, end: sql`stops` },
  notes: USUAL_SORTS,
};

export type List = keyof typeof SORTS;

export function pageOf(source: Source, list: List, query: HistoryQuery<'user' | 'end'>, extra?: Sql | false): Sql {
  const { network, sort = 'time', ascending = false, offset = 0, limit } = query;
  const columns = [...(sort === 'time' ? [] : [pick<Sql>(SORTS[list], sort, 'sort')]), sql`time`, sql`rowid`];
  const order = joined(
    columns.map((column) => source.dialect.order(column, ascending)),
    ',',
  );
  const where =
    network && list !== 'events'
      ? allOf([overlaps(source, list, network), conditionOf(source, list, { ...query, network: undefined }), extra])
      : allOf([conditionOf(source, list, query), extra]);
  // The page is found in an index, and only its own rows are read from the table.
  const page = sql`SELECT rowid AS place FROM ${sourceOf(source.dialect, list, query, sort)} WHERE ${where}
                   ORDER BY ${order} LIMIT ${wholeNumber(limit)} OFFSET ${wholeNumber(offset)}`;
  return sql`SELECT ${named(...columnsOf(list))} FROM (${page}) AS page CROSS JOIN ${named(list)}
             WHERE ${named(list)}.rowid = page.place ORDER BY ${order}`;
}

export function wholeNumber(count: number): number {
  return Math.min(Math.max(0, Math.floor(count)), 2 ** 31 - 1);
}

/** The index is named, since SQLite cannot know which filter is the narrow one. */
export function sourceOf(dialect: Dialect, list: List, filter: HistoryFilter, sort?: string): Sql {
  return list === 'events' ? dialect.indexed(sql`events`, indexFor(filter, sort)) : named(list);
}

export function conditionOf({ dialect, own }: Source, list: List, filter: HistoryFilter, time = sql`time`): Sql {
  const { network, from, until, service, rule, kinds, site, user, userPrefix } = filter;
  if (list === 'notes' && (kinds ?? site ?? user ?? userPrefix) !== undefined) return sql`FALSE`;
  return allOf([
    own,
    network && isInside(network),
    from !== undefined && sql`${time} >= ${from}`,
    until !== undefined && sql`${time} <= ${until}`,
    service !== undefined && sql`service = ${storable(service)}`,
    rule !== undefined && (list === 'events' ? isEventOf(storable(rule)) : sql`rule = ${storable(rule)}`),
    kinds && oneOf(dialect.unindexed(sql`kind`), kinds),
    site !== undefined && sql`site = ${storable(site)}`,
    user !== undefined && sql`"user" = ${storable(user)}`,
    userPrefix !== undefined && startsWith(sql`"user"`, storable(userPrefix)),
  ]);
}

function indexFor({ network, user, userPrefix, site, service, rule }: HistoryFilter, sort?: string): Sql {
  if (network) return sql`events_by_address`;
  if ((user ?? userPrefix) !== undefined) return sql`events_by_user`;
  if (site !== undefined) return sql`events_by_site`;
  if (sort === 'address') return sql`events_by_address`;
  if (sort === 'user') return sql`events_by_user`;
  if (sort === 'service' || (service ?? rule) !== undefined) return sql`events_by_service`;
  return sql`events_by_time`;
}

// As a range, so that an index finds it and no character is special. UTF-8 sorts as its code points do.
function startsWith(column: Sql, prefix: string): Sql {
  const points = Array.from(prefix, (character) => character.codePointAt(0)!);
  while (points.at(-1) === 0x10ffff) points.pop();
  const last = points.pop();
  const above = last && [...points, last === 0xd7ff ? 0xe000 : last + 1].map((point) => String.fromCodePoint(point));
  return allOf([sql`${column} >= ${prefix}`, above ? sql`${column} < ${above.join('')}` : undefined]);
}

function isEventOf(rule: string): Sql {
  const service = serviceOf(rule);
  return sql`service = ${service} AND rule = ${rule.slice(service.length + 1)}`;
}

function isInside(network: Network): Sql {
  const [first, last] = addressRange(network);
  return sql`${first === last ? sql`address = ${first}` : sql`address BETWEEN ${first} AND ${last}`} AND length >= ${network.length}`;
}

function overlaps({ own }: Source, list: List, network: Network): Sql {
  const wider = Array.from(
    { length: network.length },
    (_, length) => sql`address = ${addressKey(network.widen(length))} AND length = ${length}`,
  );
  return sql`rowid IN (SELECT rowid FROM ${named(list)} WHERE ${own} AND (${joined([isInside(network), ...wider], 'OR')}))`;
}
