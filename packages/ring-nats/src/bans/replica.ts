import { Network, type Ban, type Context } from '@merlon/core';
import type { Options } from '../options.js';
import type { Self } from '../self.js';
import { clip } from '../wire/decode.js';
import { isBan, LONGEST_REASON, LONGEST_RULE, MOST_PORTS, RETENTION, type Entry } from '../wire/page.js';
import { Inbox } from './inbox.js';
import { Outbox } from './outbox.js';
import { concernsRing, Stamps, type Stamp } from './stamps.js';
import { Unbans } from './unbans.js';

/** What is done in one turn, so that this host's own logs are not kept waiting. */
const BUDGET = 1000;

/**
 * Keeps the ledger and the ring in step. A ban holds until it runs out, unless its target has an unban that was made
 * after it. That rule gives the same bans whatever the order in which messages come, and however often.
 */
export class Replica {
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  readonly #stamps: Stamps;
  readonly #unbans: Unbans;
  /** Targets whose bans may have to be lifted. */
  readonly #doubtful = new Set<string>();
  #isLifting = false;
  #isOverflowing = false;

  constructor(
    private readonly context: Context,
    private readonly self: Self,
    private readonly options: Options,
    private readonly ring: { isWithdrawn(name: string): boolean; wake(): void },
  ) {
    const stamps = (this.#stamps = new Stamps(context, self));
    const unbans = (this.#unbans = new Unbans(context, options));
    this.inbox = new Inbox(context, self, options.accept, { stamps, unbans });
    this.outbox = new Outbox(context, self, unbans);
    context.ledger.watch((ban) => {
      if (!concernsRing(ban) || !self.knowsTime) return;
      if (ban.ended) this.#ended(ban);
      else this.#began(ban);
      ring.wake();
    });
  }

  /** Deals with what changed while the plugin was not running: its options, and bans that were lifted. */
  async recover(): Promise<void> {
    const { ledger, history, signal } = this.context;
    const active = ledger.active();
    for (const ban of active) if (this.#isUnwelcome(ban)) this.#lift(ban, this.context.name);
    const ids = new Set(active.map(({ id }) => id));
    for (const [id, stamp] of this.#stamps.entries()) {
      if (ids.has(id) || signal.aborted) continue;
      const query = { network: Network.from(stamp.target), active: false, limit: 100 };
      const ended =
        stamp.until > this.self.now() ? (await history.bans(query)).find((ban) => ban.id === id) : undefined;
      if (ended) this.#ended(ended);
      else this.#stamps.delete(id);
    }
  }

  /** Takes in the ledger's bans that were made out of the ring's sight, or that it had no room for. */
  takeStock(): void {
    this.#isOverflowing = false;
    for (const ban of this.context.ledger.active()) if (concernsRing(ban)) this.#note(ban, this.#stamps.of(ban));
    if (!this.#isOverflowing) this.context.status.resolve('outbox');
  }

  receive(entry: Entry, peer: string): void {
    if (isBan(entry)) {
      if (this.self.receives) this.inbox.add(entry, peer);
    } else if (entry.at + RETENTION > this.self.now() && this.#unbans.add(entry, peer)) {
      this.#doubtful.add(entry.target);
    }
  }

  /** Changes the ledger. Gives whether there is more to do at once. */
  apply(): boolean {
    let budget = BUDGET;
    for (const target of this.#doubtful) {
      if (budget-- === 0) return true;
      this.#doubtful.delete(target);
      const unban = this.#unbans.of(target);
      for (const ban of this.#stamps.bansOf(target)) {
        if (this.#isUnwelcome(ban)) this.#lift(ban, this.context.name);
        else if (unban && this.#stamps.of(ban).at <= unban.at)
          this.#lift(ban, `${unban.peer ?? this.self.name} (ring)`);
      }
    }
    return this.inbox.admit(BUDGET);
  }

  withdraw(name: string, who: string): void {
    // First, so that what its unbans have lifted stays lifted on every host alike.
    this.sweep();
    this.inbox.forget(({ peer }) => peer === name);
    this.#unbans.forget(({ peer }) => peer === name);
    for (const ban of this.context.ledger.active()) if (ban.peer === name) this.#lift(ban, `${who} (withdrawal)`);
    // Bans that its unbans had yet to lift here are shared again.
    if (this.self.knowsTime) this.takeStock();
  }

  sweep(): void {
    const now = this.self.now();
    this.inbox.sweep();
    this.outbox.sweep();
    this.#unbans.forget(({ at }) => at + RETENTION <= now);
    if (this.#isOverflowing) this.takeStock();
  }

  #began(ban: Ban): void {
    if (ban.until <= this.context.clock.now()) return;
    // What is decided here after an unban is known comes after it, whatever a clock says.
    const unban = ban.peer === undefined ? this.#unbans.of(ban.subject.network.toString()) : undefined;
    const stamp = this.#stamps.of(ban, unban && unban.at + 1);
    if (!this.#note(ban, stamp)) this.context.status.count('own bans left out');
  }

  /** Gives false if it should be shared and cannot be. */
  #note(ban: Ban, stamp: Stamp): boolean {
    const { peer, rule, reason, action, ports } = ban;
    const isLifted = stamp.at <= (this.#unbans.of(stamp.target)?.at ?? -Infinity);
    if (isLifted || this.#isUnwelcome(ban)) this.#doubtful.add(stamp.target);
    if (isLifted || peer !== undefined || !this.self.sends) return true;
    if (ports && ports.length > MOST_PORTS) return false;
    return this.#share({
      ...stamp,
      rule: clip(rule, LONGEST_RULE),
      reason: clip(reason, LONGEST_REASON),
      action,
      ports,
    });
  }

  #ended(ban: Ban): void {
    const { time, cause } = ban.ended!;
    const { target, at } = this.#stamps.of(ban);
    this.#stamps.delete(ban.id);
    if (cause === 'allowed' && ban.peer !== undefined) this.inbox.reviewLater(target);
    if (cause !== 'unbanned' || this.#isLifting) return;
    const unban = { target, at: Math.max(at, Math.round(time + this.self.offset)) };
    if (!this.#unbans.add(unban)) return;
    if (this.self.sends && !this.#share(unban)) this.context.status.count('own unbans left out');
    this.#doubtful.add(target);
  }

  #share(entry: Entry): boolean {
    if (this.outbox.add(entry)) return true;
    this.#isOverflowing = true;
    this.context.status.problem('outbox', 'It has more bans than it can share. The rest follow as others run out.');
    return false;
  }

  #isUnwelcome({ peer, by, subject, action, from, until }: Ban): boolean {
    if (peer === undefined) return false;
    if (this.ring.isWithdrawn(peer)) return true;
    if (by !== this.context.name) return false;
    const isTooLong = until - from > this.options.accept.longest;
    return !this.self.receives || isTooLong || this.inbox.objectionTo(subject.network, action) !== undefined;
  }

  // The ledger calls the watcher before `lift` returns, and the flag keeps that from going out as an unban.
  #lift(ban: Ban, who: string): void {
    this.#isLifting = true;
    try {
      this.context.ledger.lift(ban, who);
    } finally {
      this.#isLifting = false;
    }
    this.inbox.review(ban.subject.network.toString());
  }
}
