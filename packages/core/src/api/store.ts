import type { Network } from '../address/network.js';
import type { Ban } from './bans.js';
import type { Event, EventKind } from './events.js';

/** One key of a plugin's state. A `json` of `undefined` deletes it. */
export interface StateRow {
  owner: string;
  key: string;
  json: string | undefined;
}

/** A brute-force record that a policy made, or something that a person did by hand. */
export interface Note {
  time: number;
  type: 'brute-force' | 'ban' | 'unban' | 'allow';
  network: Network;
  /** Who: the plugin that made the record, or the person or token that acted. */
  by: string;
  service?: string;
  /** As `service:rule`. */
  rule?: string;
  /** The failures that a brute-force record stands for. */
  count?: number;
  /** For a person, such as the reason given. */
  text?: string;
}

export interface Commit {
  events: readonly Event[];
  /** New or changed, told apart by `id`. */
  bans: readonly Ban[];
  notes: readonly Note[];
  /** What the firewalls dropped since the last commit, with the facts of the ban that did it, where that is known. */
  packets: readonly { time: number; count: number; rule?: string; site?: string; country?: string }[];
  state: readonly StateRow[];
}

/** All that is given must hold. A ban has the user, kind and site of the event that set it off; a note has none. */
export interface HistoryFilter {
  /** In a store that many hosts share: one of them by name, or `*` for all. The default is this host. */
  host?: string;
  /** What is inside this network. Lists of bans and of notes also give those around it. */
  network?: Network;
  /** Both ends are included. A ban's time is its start. */
  from?: number;
  until?: number;
  service?: string;
  /** As `service:rule`. */
  rule?: string;
  /** Any of these. */
  kinds?: readonly EventKind[];
  site?: string;
  user?: string;
  /** How the user name starts. Case counts, and no character is special. */
  userPrefix?: string;
}

/** A page of a list. To learn whether there is another, ask for one row more than you show. */
export interface HistoryQuery<Sort extends string = never> extends HistoryFilter {
  /** The default is `time`. Ties go by time, and then by the order of recording. */
  sort?: 'time' | 'address' | 'service' | Sort;
  /** The default is descending: newest first. */
  ascending?: boolean;
  offset?: number;
  limit: number;
}

export interface TotalsQuery extends HistoryFilter {
  /**
   * `events` adds up attempts, successes too unless `kinds` leaves them out. `bans` counts starts and `unbans` ends,
   * neither of those in shadow. `packets` may have a rule, a site and a country. What came from a peer is left out.
   */
  measure: 'events' | 'bans' | 'unbans' | 'brute-force' | 'packets';
  /** Without it there is one total, with the key `''`. Hours and days are those of UTC. */
  by?: 'hour' | 'day' | 'service' | 'rule' | 'site' | 'country' | 'address' | 'user';
  /** Also count distinct addresses. */
  addresses?: boolean;
  /** The most groups to give. */
  limit?: number;
}

export interface Total {
  /** For an hour or a day, its start as an ISO time. A rule is `service:rule`. Sites and users are hostile text. */
  key: string;
  count: number;
  addresses?: number;
}

/** What has happened. No query holds up a ban. */
export interface History {
  events(query: HistoryQuery<'user'>): Promise<Event[]>;
  /** `active` picks the bans that have not been marked as ended, or those that have. */
  bans(query: HistoryQuery<'end'> & { active?: boolean }): Promise<Ban[]>;
  notes(query: HistoryQuery & { types?: readonly Note['type'][] }): Promise<Note[]>;
  /**
   * Hours and days come oldest first, other groups greatest first. Empty groups are left out, and so is whatever
   * lacks the field that is grouped by.
   *
   * Totals by time, service, rule, site and country outlive the purge, whole or for one service or one site, and with
   * any `kinds`. Other filters, and `addresses`, see only what is still stored, and may be slow without a `network`
   * or a `user`; packets are stored as totals only. A store may widen the period to whole 5 minutes, or to hours and
   * days as it gets older. Among very many addresses, users or sites it may forget the small ones, and count the great
   * ones low, but never high.
   */
  totals(query: TotalsQuery): Promise<Total[]>;
  /** How many bans were in force at each multiple of 5 minutes in the period, oldest first: the last 10,000 at most. */
  activeBans(period: { from: number; until: number }): Promise<{ time: number; count: number }[]>;
}

export interface Store extends History {
  /**
   * The bans that have not been marked as ended, and all state. A store that later loses what it holds calls `refill`,
   * and the next commit then has all of those again.
   */
  load(refill?: () => void): Promise<{ bans: Ban[]; state: StateRow[] }>;
  /** Stores all of it or none of it: after a rejection it comes again. The next call waits for this one's answer. */
  commit(commit: Commit): Promise<void>;
}

/** One row of an export. docs/stores.md lists the tables and their columns. */
export type ArchiveRow = [table: string, row: Record<string, unknown>];

/** All that a store holds of this host, for `merlon db export` and `import`. */
export interface Archive {
  /** Gives the rows as they were at one moment. The daemon may be running. */
  read(): AsyncIterable<ArchiveRow>;
  /**
   * Stores all of the rows or none, and throws at one that is wrong before it takes the next. The daemon is stopped.
   * Without `replace`, a store that holds anything of this host throws.
   */
  write(rows: AsyncIterable<ArchiveRow>, how: { replace: boolean }): Promise<void>;
}
