import { EVENT_KINDS, schemas, z } from '@merlon/core';
import type { Sql } from './sql.js';
import { storable, storableName } from './text.js';

const text = z.string().overwrite(storable);
const name = z.string().overwrite(storableName);
const number = z.number();
// No later than a date can be.
const time = z.number().min(-8.64e15).max(8.64e15);
const flag = z.literal([0, 1]);
const network = { address: z.string().regex(/^(?:4[\da-f]{8}|6[\da-f]{32})$/), length: z.int().min(0).max(128) };
const fitsFamily = ({ address, length }: { address: string; length: number }): boolean =>
  length <= 32 || address.startsWith('6');
const TOO_LONG = { path: ['length'], error: 'Too long for IPv4' };
const facts = { user: name.nullish(), site: name.nullish(), country: name.nullish(), peer: text.nullish() };
const groups = z.array(z.tuple([z.string().max(600).overwrite(storable), number, number]));

/**
 * The rows of every store, which are also those of an export: a column may be added, and never changed.
 * The schemas check only what is imported or salvaged.
 */
export const ROWS = {
  bans: z
    .strictObject({
      ...{ id: name, ...network, browser: text.nullish(), time, ends: time.nullish(), rule: name, reason: text },
      action: schemas.action,
      ports: z
        .string()
        .refine((list) => /^[\d,]+$/.test(list) && schemas.ports.safeParse(list.split(',')).success)
        .nullish(),
      ...{ forgeable: flag, detector: text.nullish(), proposer: text, ended: time.nullish() },
      cause: z.enum(['expired', 'unbanned', 'allowed', 'replaced']).nullish(),
      ...{ shadow: flag, service: name, kind: z.enum(EVENT_KINDS).nullish(), ...facts },
      /** When it ended, or is due to. */
      stops: number,
    })
    .refine(fitsFamily, TOO_LONG),
  state: z.strictObject({
    owner: text,
    key: text,
    json: text.refine((json) => parsed(json) !== undefined, 'Not JSON'),
  }),
  events: z
    .strictObject({
      ...{ time, ...network, service: name, rule: name, kind: z.enum(EVENT_KINDS), count: number, ...facts },
      ...{ evidence: text.nullish(), span_start: number.nullish(), span_end: number.nullish() },
      ...{ origin: text.nullish(), detector: text.nullish(), forgeable: flag, browser: text.nullish() },
    })
    .refine(fitsFamily, TOO_LONG),
  notes: z
    .strictObject({
      ...{ time, ...network, type: z.enum(['brute-force', 'ban', 'unban', 'allow']), author: text },
      ...{ service: name.nullish(), rule: name.nullish(), count: number.nullish(), text: text.nullish() },
    })
    .refine(fitsFamily, TOO_LONG),
  /** One span of time of one measure, within a scope: everything, one service or one site. */
  totals: z.strictObject({
    scope: text.max(300),
    measure: z.enum(['events', 'bans', 'unbans', 'brute-force', 'packets']),
    field: z.enum(['rule', 'country', 'site', 'address', 'user']),
    ...{ span: z.int().min(1), start: time, kind: z.enum(['', ...EVENT_KINDS]), count: number, forgotten: number },
    /** The greatest values of the field, as JSON: see write/tally.ts. */
    groups: z
      .string()
      .overwrite((json) => JSON.stringify(groups.safeParse(parsed(json)).data) ?? '')
      .min(1, 'Not a list of groups'),
  }),
  /** The totals of this span have been purged up to this time. */
  horizons: z.strictObject({ span: z.int().min(1), start: time }),
};

export type Table = keyof typeof ROWS;

export type Row<Name extends Table> = z.output<(typeof ROWS)[Name]>;

/** The columns that tell the rows of a table apart. Events and notes are only ever added. */
export const KEYS = {
  bans: ['id'],
  state: ['owner', 'key'],
  totals: ['scope', 'measure', 'field', 'span', 'start', 'kind'],
  horizons: ['span'],
} as const;

export type Keyed = keyof typeof KEYS;

export type Key<Name extends Keyed> = Pick<Row<Name>, (typeof KEYS)[Name][number] & keyof Row<Name>>;

export function columnsOf(table: Table): string[] {
  return Object.keys(ROWS[table].shape);
}

export function keyColumnsOf(table: Table): readonly string[] {
  return (KEYS as Partial<Record<Table, readonly string[]>>)[table] ?? [];
}

/** Equal for rows with the same key, since no stored text has a NUL. store-sql stores a digest of it: never change it. */
export function identityOf<Name extends Keyed>(table: Name, key: Key<Name>): string {
  return KEYS[table].map((column) => (key as Record<string, unknown>)[column]).join('\0');
}

/** Where databases differ. */
export interface Dialect {
  /** The table, for a planner that has to be told which index to read. */
  indexed(table: Sql, index: Sql): Sql;
  /** The column, for a planner that has to be kept from its index. */
  unindexed(column: Sql): Sql;
  /** An order in which NULL is the least. */
  order(column: Sql, ascending: boolean): Sql;
  /** Joins each row of totals to the items of its `groups`. */
  groups: { items: Sql; name: Sql; count: Sql };
}

/** Something to query, for one host or all. */
export interface Source {
  dialect: Dialect;
  /** Holds for the rows of the hosts in question. */
  own: Sql;
  all<Found>(statement: Sql): Promise<Found[]>;
}

/** The tables of one host, inside a transaction. */
export interface Tables extends Source {
  find<Name extends Keyed>(table: Name, keys: readonly Key<Name>[]): Promise<Row<Name>[]>;
  /** Adds rows, or overwrites those with their keys. No two may have the same key. */
  put<Name extends Table>(table: Name, rows: readonly Row<Name>[]): Promise<void>;
  remove<Name extends Keyed>(table: Name, keys: readonly Key<Name>[]): Promise<void>;
  /** An expression for the greatest `rowid` that is not among the `count` newest. */
  lastBefore(table: Table, count: number): Sql;
}

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
