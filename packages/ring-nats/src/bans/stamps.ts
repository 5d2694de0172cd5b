import { Network, type Ban, type Context } from '@merlon/core';
import type { Self } from '../self.js';
import { Table } from '../table.js';
import { FOREVER } from '../wire/decode.js';
import type { SharedBan } from '../wire/page.js';

export type Stamp = Pick<SharedBan, 'target' | 'at' | 'until'>;

/** When each ban in the ledger began and ends by the broker's clock. It is worked out once, so that it never shifts. */
export class Stamps extends Table<Stamp> {
  readonly #context: Context;
  readonly #self: Self;

  constructor(context: Context, self: Self) {
    super(context.state, 'ban');
    this.#context = context;
    this.#self = self;
  }

  of(ban: Ban, notBefore = 0): Stamp {
    const known = this.get(ban.id);
    if (known) return known;
    const [from, until] = [ban.from, ban.until].map((time) => Math.round(time + this.#self.offset)) as [number, number];
    const stamp = {
      target: ban.subject.network.toString(),
      at: Math.max(notBefore, from),
      until: Math.min(until, FOREVER),
    };
    this.set(ban.id, stamp);
    return stamp;
  }

  /** The bans in force of exactly this target that the ring deals with. */
  bansOf(target: string): Ban[] {
    const { ledger, clock } = this.#context;
    const network = Network.from(target);
    return ledger
      .covering(network, clock.now())
      .filter((ban) => concernsRing(ban) && ban.subject.network.equals(network));
  }
}

/** A forger must not choose whom the fleet bans, each host reads its own lists, and a browser is one gate's business. */
export function concernsRing({ forgeable, list, subject }: Ban): boolean {
  return !forgeable && list === undefined && subject.browser === undefined;
}
