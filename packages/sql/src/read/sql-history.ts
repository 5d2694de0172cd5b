import type { Ban, Event, History, Note, Total, TotalsQuery } from '@merlon/core';
import { serviceOf, toBan, toEvent, toNetwork, toNote } from '../rows.js';
import { oneOf, sql } from '../sql.js';
import type { Row, Source } from '../tables.js';
import { activeBans } from './active-bans.js';
import { pageOf } from './lists.js';
import { isRolledUp, rolledUpTotals, storedTotals } from './totals.js';

type Query<Name extends keyof History> = Parameters<History[Name]>[0];

interface TotalRow {
  name: string | number;
  total: number;
  addresses: number;
}

/** History from any of the databases. */
export abstract class SqlHistory implements History {
  /** `host` is as in a `HistoryFilter`. */
  protected abstract sourceFor(host: string | undefined): Source | Promise<Source>;

  async events(query: Query<'events'>): Promise<Event[]> {
    const source = await this.sourceFor(query.host);
    return (await source.all<Row<'events'>>(pageOf(source, 'events', query))).map(toEvent);
  }

  async bans(query: Query<'bans'>): Promise<Ban[]> {
    const source = await this.sourceFor(query.host);
    const hasEnded = sql`${source.dialect.unindexed(sql`ended`)} IS NOT NULL`;
    const state = query.active !== undefined && (query.active ? sql`ended IS NULL` : hasEnded);
    return (await source.all<Row<'bans'>>(pageOf(source, 'bans', query, state))).map(toBan);
  }

  async notes(query: Query<'notes'>): Promise<Note[]> {
    const source = await this.sourceFor(query.host);
    const types = query.types && oneOf(sql`type`, query.types);
    return (await source.all<Row<'notes'>>(pageOf(source, 'notes', query, types))).map(toNote);
  }

  async totals(query: TotalsQuery): Promise<Total[]> {
    const { by, limit } = query;
    const source = await this.sourceFor(query.host);
    const isStored = !isRolledUp(query);
    const rows = await source.all<TotalRow>(
      isStored ? storedTotals(source, query) : rolledUpTotals(source, query, await horizonsOf(source)),
    );
    const keyOf = (name: string | number): string => {
      if (typeof name === 'number') return new Date(name).toISOString();
      if (by !== 'address' || !isStored) return name;
      const [address, length] = name.split('/');
      return toNetwork({ address: address!, length: Number(length) }).toString();
    };
    return (by === 'service' && !isStored ? byService(rows).slice(0, limit) : rows).map((row) => ({
      key: keyOf(row.name),
      count: row.total,
      ...(query.addresses && { addresses: row.addresses }),
    }));
  }

  async activeBans(period: Query<'activeBans'>): ReturnType<History['activeBans']> {
    return activeBans(await this.sourceFor(undefined), period);
  }
}

async function horizonsOf(source: Source): Promise<Map<number, number>> {
  const rows = await source.all<Row<'horizons'>>(
    sql`SELECT span, max(start) AS start FROM horizons WHERE ${source.own} GROUP BY span`,
  );
  return new Map(rows.map(({ span, start }) => [span, start]));
}

function byService(byRule: TotalRow[]): TotalRow[] {
  const totals = new Map<string, number>();
  for (const { name, total } of byRule) {
    const service = serviceOf(name as string);
    totals.set(service, (totals.get(service) ?? 0) + total);
  }
  return Array.from(totals, ([name, total]) => ({ name, total, addresses: 0 })).sort(
    (a, b) => b.total - a.total || (a.name < b.name ? -1 : 1),
  );
}
