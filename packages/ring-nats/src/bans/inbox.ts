import { Network, type Context } from '@merlon/core';
import { Quota, Rates } from '../limits.js';
import type { Options } from '../options.js';
import type { Self } from '../self.js';
import { FOREVER } from '../wire/decode.js';
import { effectOf, keyOf, type SharedBan } from '../wire/page.js';
import type { Stamps } from './stamps.js';
import type { Unbans } from './unbans.js';

const MOST_OF_ONE_TARGET = 64;
const ONE_CUSTOMER = { 4: 32, 6: 64 };
const COST_OF_A_BLOCK = 10;
const ONE_TURN = 100;

/** A peer's ban that is within this host's limits. */
export interface Offer extends SharedBan {
  peer: string;
}

/** The peers' bans. They wait here for their turn, and stay, since an unban or an allowance may uncover one later. */
export class Inbox {
  readonly #byTarget = new Map<string, Offer[]>();
  readonly #waiting = new Map<string, Set<Offer>>();
  readonly #toRetry = new Set<string>();
  readonly #rates: Rates;
  readonly #quota: Quota;

  constructor(
    private readonly context: Context,
    private readonly self: Self,
    private readonly accept: Options['accept'],
    private readonly books: { stamps: Stamps; unbans: Unbans },
  ) {
    this.#rates = new Rates(context.clock, accept);
    this.#quota = new Quota(accept);
  }

  get waiting(): number {
    return [...this.#waiting.values()].reduce((sum, { size }) => sum + size, 0);
  }

  /** The peers that have used up a rate, and have more. */
  get heldBack(): string[] {
    return [...this.#waiting.keys()].filter((peer) => !this.#rates.allows(peer, COST_OF_A_BLOCK));
  }

  objectionTo({ length, family }: Network, action: SharedBan['action']): string | undefined {
    if (length < (family === 4 ? this.accept.ipv4Prefix : this.accept.ipv6Prefix)) return 'as too wide';
    return this.accept.actions.includes(action) ? undefined : 'for their action';
  }

  add(ban: SharedBan, peer: string): void {
    const offer = { ...ban, peer, until: Math.min(ban.until, ban.at + this.accept.longest) };
    if (offer.until <= offer.at || this.books.unbans.isOver(offer, this.self.now())) return;
    const others = this.#byTarget.get(offer.target) ?? [];
    if (others.some((other) => other.peer === peer && keyOf(other) === keyOf(offer))) return;
    const objection =
      this.objectionTo(Network.from(offer.target), offer.action) ??
      (this.#quota.hasRoom(peer) ? undefined : 'for lack of room');
    if (objection) return this.context.status.count(`peers' bans dropped ${objection}`);
    this.#byTarget.set(offer.target, [...others, offer]);
    this.#quota.add(peer, 1);
    this.#enqueue(offer);
    if (others.length < MOST_OF_ONE_TARGET) return;
    this.#remove(others.reduce((shortest, other) => (other.until < shortest.until ? other : shortest), offer));
    this.context.status.count("peers' bans dropped for lack of room");
  }

  /** Has a target's offers looked at again, now that a ban which may have stood for them is gone. */
  review(target: string): void {
    for (const offer of this.#byTarget.get(target) ?? []) this.#enqueue(offer);
  }

  reviewLater(target: string): void {
    this.#toRetry.add(target);
  }

  forget(isToGo: (offer: Offer) => boolean): void {
    for (const offers of this.#byTarget.values()) for (const offer of offers) if (isToGo(offer)) this.#remove(offer);
  }

  sweep(): void {
    const now = this.self.now();
    this.forget((offer) => this.books.unbans.isOver(offer, now));
    for (const target of this.#toRetry) this.review(target);
    this.#toRetry.clear();
  }

  /** Deals with about `budget` offers, taking the peers in turn. Gives whether the budget ran out. */
  admit(budget: number): boolean {
    // A peer that is served goes to the end of the map, and so is met again in this same loop.
    for (const [peer, offers] of this.#waiting) {
      let served = 0;
      for (const offer of offers) {
        if (served === ONE_TURN || !this.#propose(offer)) break;
        offers.delete(offer);
        served++;
      }
      if (served === 0) continue;
      this.#waiting.delete(peer);
      if (offers.size > 0) this.#waiting.set(peer, offers);
      if ((budget -= served) <= 0) return true;
    }
    return false;
  }

  /** Gives false if it has to wait. */
  #propose(offer: Offer): boolean {
    const { stamps, unbans } = this.books;
    const { target, peer, at, until, rule, reason, action, ports } = offer;
    if (unbans.isOver(offer, this.self.now())) return true;
    const held = stamps.bansOf(target).filter(({ by }) => by === this.context.name);
    if (held.some((ban) => ban.peer === peer && effectOf(ban) === effectOf(offer) && stamps.of(ban).until >= until))
      return true;
    const network = Network.from(target);
    const cost = network.length < ONE_CUSTOMER[network.family] ? COST_OF_A_BLOCK : 1;
    if (!this.#rates.allows(peer, cost)) return false;
    const { offset } = this.self;
    const times = { from: at - offset, until: until === FOREVER ? Infinity : until - offset };
    const outcome =
      held.length < MOST_OF_ONE_TARGET
        ? this.context.ledger.propose({ subject: { network }, ...times, rule, reason, action, ports, peer }).outcome
        : 'refused';
    if (outcome === 'banned' || outcome === 'pending') this.#rates.take(peer, cost);
    // The guard's no may end before the ban does.
    if (outcome === 'refused' || outcome === 'pending') this.reviewLater(target);
    return true;
  }

  #enqueue(offer: Offer): void {
    this.#waiting.set(offer.peer, (this.#waiting.get(offer.peer) ?? new Set<Offer>()).add(offer));
  }

  #remove(offer: Offer): void {
    const { target, peer } = offer;
    const others = this.#byTarget.get(target)!.filter((other) => other !== offer);
    if (others.length > 0) this.#byTarget.set(target, others);
    else this.#byTarget.delete(target);
    this.#quota.add(peer, -1);
    const waiting = this.#waiting.get(peer);
    if (waiting?.delete(offer) && waiting.size === 0) this.#waiting.delete(peer);
  }
}
