import type { Network } from '../address/network.js';
import type { Event } from './events.js';

export const ACTIONS = ['drop', 'reject', 'tarpit', 'redirect', 'challenge'] as const;

export type Action = (typeof ACTIONS)[number];

/** Whom a ban is against: an address, a prefix, or one browser at an address. */
export interface Subject {
  network: Network;
  browser?: string;
}

/** A policy's request for a ban. */
export interface Proposal {
  subject: Subject;
  from: number;
  /** `Infinity` for a permanent ban. */
  until: number;
  /** What set it off, as `service:rule`. */
  rule: string;
  /** Why, for a person: "5 failed logins in 10m". */
  reason: string;
  /** The default is `drop`. */
  action?: Action;
  /** TCP and UDP destination ports. The default is all traffic. */
  ports?: readonly number[];
  /** Copied from the event. The core keeps such a ban short, and away from addresses that logged in lately. */
  forgeable?: boolean;
  /** Copied from the event. It picks the blockers, by the config's `routes`. */
  detector?: string;
  /** Record it and do not enforce it: for trying a rule out. */
  shadow?: boolean;
  /**
   * The other host that made it; by default the `event`'s. Such a ban is logged and enforced here, but no notifier or
   * policy hears of it.
   */
  peer?: string;
  /** The event that tipped the scale. The log and notifiers show it; the ban does not keep it. */
  event?: Event;
}

/** A proposal that the guard let into the ledger. */
export interface Ban extends Omit<Proposal, 'event'> {
  id: string;
  action: Action;
  /** The plugin that proposed it, or `hand`. */
  by: string;
  /** For an entry of a list that its plugin holds, the list's name. */
  list?: string;
  /** For history: these facts of the event that set it off, and the subject's country. Set by the core. */
  facts?: Partial<Pick<Event, 'kind' | 'user' | 'site' | 'country'>>;
  ended?: { time: number; cause: 'expired' | 'unbanned' | 'allowed' | 'replaced' };
}

/** What became of a proposal. */
export type Verdict =
  | { outcome: 'banned'; ban: Ban }
  /** The same ban was there already, for at least as long. */
  | { outcome: 'standing'; ban: Ban }
  /** A policy is vetting it. Within seconds it will be banned or refused. */
  | { outcome: 'pending' }
  | { outcome: 'refused'; reason: string };

/**
 * One thing for a firewall to hold. Bans are already merged and split around the guard's addresses.
 * Two entries may overlap, but no two have the same subject, action and ports.
 */
export interface Entry extends Subject {
  action: Action;
  /** Sorted. Absent for all traffic. */
  ports?: readonly number[];
  /** `Infinity` for a permanent ban. */
  until: number;
}
