import type { Context } from '@merlon/core';
import { Quota } from '../limits.js';
import type { Options } from '../options.js';
import { Table } from '../table.js';
import { isBan, RETENTION, type Entry, type Unban } from '../wire/page.js';

interface Row {
  at: number;
  /** Absent if it was made here. */
  peer?: string;
}

/** The latest unban of each target. They are stored, so they hold even if the broker forgets them. */
export class Unbans {
  readonly #context: Context;
  readonly #rows: Table<Row>;
  readonly #quota: Quota;

  constructor(context: Context, { accept }: Options) {
    this.#context = context;
    this.#rows = new Table(context.state, 'unban');
    this.#quota = new Quota(accept);
    for (const [, { peer }] of this.#rows.entries()) if (peer !== undefined) this.#quota.add(peer, 1);
  }

  of(target: string): Row | undefined {
    return this.#rows.get(target);
  }

  /** Whether an entry has run out by `now`, or a later unban has made it void. */
  isOver(entry: Entry, now: number): boolean {
    const liftedAt = this.of(entry.target)?.at ?? -Infinity;
    return isBan(entry)
      ? entry.until <= now || entry.at <= liftedAt
      : entry.at + RETENTION <= now || entry.at < liftedAt;
  }

  /** Gives whether it is news. */
  add({ target, at }: Unban, peer?: string): boolean {
    const known = this.of(target);
    if (known && known.at >= at) return false;
    if (peer !== undefined && !known && !this.#quota.hasRoom(peer)) {
      this.#context.status.count('unbans dropped for lack of room');
      return false;
    }
    if (known?.peer !== undefined) this.#quota.add(known.peer, -1);
    if (peer !== undefined) this.#quota.add(peer, 1);
    this.#rows.set(target, { at, peer });
    return true;
  }

  forget(isToGo: (row: Row) => boolean): void {
    for (const [target, row] of this.#rows.entries()) {
      if (!isToGo(row)) continue;
      if (row.peer !== undefined) this.#quota.add(row.peer, -1);
      this.#rows.delete(target);
    }
  }
}
