import { NetworkMap } from '../address/network-map.js';
import type { Network } from '../address/network.js';
import type { Ban, Proposal, Verdict } from '../api/bans.js';
import type { Event } from '../api/events.js';
import type { ListTerms } from '../api/plugin.js';
import type { Guard } from '../guard/guard.js';
import { MINUTE } from '../time/duration.js';
import { Expiries } from './expiries.js';

const MOST_BANS = 1_000_000;
const LONGEST_FORGEABLE_BAN = 15 * MINUTE;

type Cause = NonNullable<Ban['ended']>['cause'];

/** The bans in force. It is the truth that firewalls are made to match. */
export class Ledger {
  readonly #bans = new Set<Ban>();
  readonly #byNetwork = new NetworkMap<Ban[]>();
  readonly #lists = new Map<string, Map<Network['key'], Ban>>();
  readonly #guard: Guard;
  readonly #onChange: (ban: Ban, cause?: Event) => void;
  // Ids need only be unique across restarts and hosts, and node:crypto is slow to load.
  readonly #idPrefix = (2 ** 52 + Math.floor(Math.random() * 2 ** 52)).toString(36).slice(-9);
  #issued = 0;
  #expiries = new Expiries();

  /** `onChange` is called when a ban begins, and again when it has ended. */
  constructor(guard: Guard, onChange: (ban: Ban, cause?: Event) => void) {
    this.#guard = guard;
    this.#onChange = onChange;
  }

  get size(): number {
    return this.#bans.size;
  }

  get isFull(): boolean {
    return this.size >= MOST_BANS;
  }

  active(): Ban[] {
    return [...this.#bans];
  }

  covering(network: Network, time: number): Ban[] {
    return this.#byNetwork
      .covering(network)
      .flat()
      .filter((ban) => ban.until > time && !ban.shadow);
  }

  /** The bans around this network or inside it. */
  overlapping(network: Network): Ban[] {
    const inside = this.#byNetwork.within(network).flatMap(([, bans]) => bans);
    return [...new Set([...this.#byNetwork.covering(network).flat(), ...inside])];
  }

  propose(proposal: Proposal, by: string): Verdict {
    const ban = this.#draft(proposal, by);
    const { subject, from, until } = ban;
    if (!Number.isFinite(from) || !(until > from)) return { outcome: 'refused', reason: 'it has no length' };
    if (this.#guard.permitted(ban).length === 0)
      return { outcome: 'refused', reason: `it is ${this.#guard.spared(ban)[0]![1]}` };

    const twin = this.#byNetwork.get(subject.network)?.find((other) => sameTerms(other, ban));
    if (twin && twin.until >= until && twin.from <= from) return { outcome: 'standing', ban: twin };
    if (!twin && this.isFull) return { outcome: 'refused', reason: `the ledger is full (${MOST_BANS} bans)` };
    this.restore(ban);
    this.#onChange(ban, proposal.event);
    // Ended only now, so that the firewall never sees a moment without either.
    if (twin && twin.until <= until)
      this.end(twin, Math.min(from, twin.until), twin.until <= from ? 'expired' : 'replaced');
    return { outcome: 'banned', ban };
  }

  /** Makes a plugin's list hold exactly these networks. Protected ones stay in it, to be enforced if they cease to be. */
  hold(by: string, list: string, networks: readonly Network[], terms: ListTerms, now: number): void {
    const name = `${by} ${list}`;
    const before = this.#lists.get(name) ?? new Map<Network['key'], Ban>();
    if (this.size - before.size + networks.length > MOST_BANS)
      throw new Error(`the ledger has no room for the ${networks.length} entries of ${list}`);
    const after = new Map<Network['key'], Ban>();
    for (const network of networks) {
      if (after.has(network.key)) continue;
      const ban = this.#draft(
        { ...terms, subject: { network }, from: now, until: Infinity, rule: `list:${list}` },
        by,
        list,
      );
      const standing = before.get(network.key);
      const isKept = standing !== undefined && !standing.ended && sameTerms(standing, ban);
      after.set(network.key, isKept ? standing : ban);
      if (isKept) continue;
      this.restore(ban);
      this.#onChange(ban);
    }
    for (const [key, ban] of before) if (after.get(key) !== ban) this.end(ban, now, 'replaced');
    this.#lists.set(name, after);
  }

  /** Takes in a ban without announcing it. */
  restore(ban: Ban): void {
    const { network } = ban.subject;
    this.#bans.add(ban);
    this.#byNetwork.set(network, this.#byNetwork.get(network)?.concat(ban) ?? [ban]);
    this.#expiries.add(ban);
  }

  end(ban: Ban, time: number, cause: Cause): void {
    if (!this.#bans.delete(ban)) return;
    const { network } = ban.subject;
    const others = this.#byNetwork.get(network)!.filter((other) => other !== ban);
    if (others.length > 0) this.#byNetwork.set(network, others);
    else this.#byNetwork.delete(network);
    ban.ended = { time, cause };
    this.#onChange(ban);
  }

  /** Moves bans in time. */
  shift(bans: readonly Ban[], by: (ban: Ban) => number): void {
    for (const ban of bans) {
      const distance = by(ban);
      ban.from += distance;
      ban.until += distance;
    }
    if (bans.length > 0) this.#expiries = new Expiries(this.#bans);
  }

  // Called on a beat, so no ban needs a timer of its own, however long it is.
  expire(now: number): void {
    for (let ban; (ban = this.#expiries.take(now));) this.end(ban, ban.until, 'expired');
    if (this.#expiries.size > 2 * this.size + 1000) this.#expiries = new Expiries(this.#bans);
  }

  #draft(proposal: Proposal, by: string, list?: string): Ban {
    const { subject, from, rule, reason, action = 'drop', forgeable, detector, shadow, peer } = proposal;
    const until = forgeable ? Math.min(proposal.until, from + LONGEST_FORGEABLE_BAN) : proposal.until;
    const ports = proposal.ports?.length ? [...new Set(proposal.ports)].sort((a, b) => a - b) : undefined;
    const id = `${this.#idPrefix}-${(++this.#issued).toString(36)}`;
    return {
      id,
      subject,
      from,
      until,
      rule,
      reason,
      action,
      ports,
      forgeable,
      detector,
      shadow: shadow || undefined,
      peer,
      by,
      list,
    };
  }
}

function sameTerms(a: Ban, b: Ban): boolean {
  return (
    a.by === b.by &&
    a.list === b.list &&
    a.peer === b.peer &&
    a.shadow === b.shadow &&
    a.detector === b.detector &&
    a.action === b.action &&
    a.subject.browser === b.subject.browser &&
    !a.forgeable === !b.forgeable &&
    String(a.ports) === String(b.ports)
  );
}
