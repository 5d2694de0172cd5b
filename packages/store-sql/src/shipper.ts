import { MINUTE, type Clock } from '@merlon/core';
import { banRow, batchOf, columnsOf, named, slicesOf, sql, toBan, write } from '@merlon/sql';
import type { Row, Sql, Standing, Tables } from '@merlon/sql';
import type { Progress } from './local/jobs.js';
import type { LocalFile } from './local/local-file.js';
import { HostTables } from './server/host-tables.js';
import type { Server } from './server/server.js';

const CLASH_SHOWN_FOR = 10 * MINUTE;

/**
 * Moves the local queue to the database, each piece exactly once: the transaction that stores pieces also stores the
 * mark of the last, and the next begins by reading it.
 */
export class Shipper {
  readonly #local: LocalFile;
  readonly #server: Server;
  readonly #name: string;
  readonly #clock: Pick<Clock, 'now'>;
  #hasShipped = false;
  #clashedAt = -Infinity;
  /** How many rows were last seen to wait. */
  queued = 0;
  /** How many rows were sent so far. */
  shipped = 0;

  constructor(local: LocalFile, server: Server, name: string, clock: Pick<Clock, 'now'>) {
    this.#local = local;
    this.#server = server;
    this.#name = name;
    this.#clock = clock;
  }

  /** Whether something else has lately changed this host's rows. */
  get hasClash(): boolean {
    return Math.abs(this.#clock.now() - this.#clashedAt) < CLASH_SHOWN_FOR;
  }

  change<T>(work: (tables: HostTables) => Promise<T>): Promise<T> {
    return this.#server.use((session) => HostTables.change(session, this.#name, work));
  }

  async drain(): Promise<void> {
    let progress: Progress;
    do {
      progress = await this.#local.run('acknowledge', 0, await this.change((tables) => this.#ship(tables)));
      this.queued = progress.queued;
    } while (progress.queued > 0);
    // Two hosts of one name would undo each other's bans and state without end.
    if (progress.gaps > 0 && !this.hasClash) await this.#fillGaps();
  }

  /** What the database has of this host, once it has all that was queued. */
  async fetch(): Promise<Standing> {
    await this.drain();
    return this.change(async (tables) => ({
      bans: await bansInForce(tables),
      state: await tables.all<Row<'state'>>(sql`SELECT owner, "key", "json" FROM state WHERE ${tables.own}`),
    }));
  }

  async #ship(tables: HostTables): Promise<string | null> {
    // At the first contact, another's mark only means another database, or a local file from a backup.
    if ((await this.#local.run('resume', 0, tables.mark)) && this.#hasShipped) this.#clashedAt = this.#clock.now();
    if (!this.#hasShipped && (await holdsNothing(tables))) await this.#local.run('markSeeded', 0);
    this.#hasShipped = true;
    const pieces = await this.#local.run('next', 0);
    const last = pieces.at(-1);
    if (!last) return tables.mark;
    const batch = batchOf(pieces);
    await write(tables, batch);
    await tables.setOwn('mark', last.mark);
    this.shipped += batch.events.length;
    return last.mark;
  }

  // After an outage, an overflow or a change of database, its bans in force and its state are made to match the file's.
  async #fillGaps(): Promise<void> {
    const gaps = await this.change(async (tables) => {
      const snapshot = await this.#local.run('snapshot', Infinity);
      if (!snapshot) return 0;
      const inForce = new Set<string>();
      if (snapshot.seeded) await tables.all(sql`DELETE FROM state WHERE ${tables.own}`);
      for (const piece of snapshot.pieces) {
        const batch = batchOf([piece]);
        for (const { id } of batch.bans) inForce.add(id);
        await write(tables, batch);
      }
      const over = snapshot.seeded ? (await bansInForce(tables)).filter(({ id }) => !inForce.has(id)) : [];
      for (const bans of slicesOf(over)) await write(tables, { ...batchOf([]), bans: bans.map(this.#ended) });
      return snapshot.gaps;
    });
    await this.#local.run('closeGaps', 0, gaps);
  }

  readonly #ended = (row: Row<'bans'>): Row<'bans'> => {
    const [ban, now] = [toBan(row), this.#clock.now()];
    return banRow({
      ...ban,
      ended: { time: Math.min(ban.until, now), cause: ban.until <= now ? 'expired' : 'unbanned' },
    });
  };
}

function bansInForce(tables: Tables): Promise<Row<'bans'>[]> {
  return tables.all(
    sql`SELECT ${named(...columnsOf('bans'))} FROM bans WHERE ${tables.own} AND ended IS NULL ORDER BY rowid`,
  );
}

/** Whether a start would find nothing to take over. */
async function holdsNothing(tables: Tables): Promise<boolean> {
  const any = (from: Sql): Promise<unknown[]> => tables.all(sql`SELECT 1 FROM ${from} AND ${tables.own} LIMIT 1`);
  return (await any(sql`bans WHERE ended IS NULL`)).length + (await any(sql`state WHERE TRUE`)).length === 0;
}
