import type { BlockerStatus } from '../enforce/enforcer.js';
import type { RuleFigures } from '../engine/rule-tally.js';
import type { Problem } from '../engine/status-board.js';
import type { BanJson } from '../ledger/describe.js';
import type { Action, Ban } from './bans.js';
import type { Event } from './events.js';

/**
 * What the operator can ask and do, for a plugin that acts for a person. The commands use it too, so the guard and the
 * limits are the same. Each change names `who` made it. A wrong request throws a `UsageError`; in a scan, all throw.
 */
export interface Control {
  status(): StatusReport;
  metrics(): Metrics;
  why(request: { target: string }): Promise<WhyReport>;
  /** A ban as `merlon list --json` shows it. */
  describe(ban: Ban): BanJson;
  ban(request: BanRequest, who: string): Promise<BanOutcome>;
  unban(request: UnbanRequest, who: string): Promise<UnbanOutcome>;
  allow(request: AllowRequest, who: string): Promise<AllowOutcome>;
}

export interface BanRequest {
  targets: string[];
  /** `null` is forever. */
  duration: number | null;
  action: Action;
  ports?: number[];
  browser?: string;
  reason?: string;
}

export interface Outcome {
  /** Each target that was not dealt with in full, and why. */
  refusals: string[];
  /** What the firewall or the store could not do. */
  faults: string[];
}

export interface UnbanRequest {
  targets: string[];
  /** Lift only the bans of this browser. */
  browser?: string;
}

export interface AllowRequest {
  /** With none, nothing changes. */
  targets: string[];
  /** `null` is until it is removed. */
  duration: number | null;
  remove: boolean;
}

export type BanOutcome = Outcome & { bans: BanJson[]; spared: string[]; enforced: boolean };
export type UnbanOutcome = Outcome & { lifted: string[] };
export type AllowOutcome = Outcome & { allowed: { target: string; until: string | null }[] };

export interface StatusReport {
  ready: boolean;
  /** Ready, and with no problem. */
  healthy: boolean;
  mode: 'blocking' | 'watching' | 'dry-run';
  pid: number;
  since: string;
  config: string | null;
  stateDir: string;
  bans: number;
  figures: Record<string, number>;
  rules: RuleFigures[];
  problems: Problem[];
  blockers: BlockerStatus[];
  plugins: { name: string; running: boolean; lines: string[]; figures: Record<string, number> }[];
}

export type EventJson = Pick<Event, 'service' | 'rule' | 'kind' | 'user' | 'count' | 'evidence' | 'origin' | 'peer'> & {
  time: string;
  address: string;
  /** The part of the evidence that the rule matched. */
  matched?: string;
};

export interface WhyReport {
  address: string;
  banned: boolean;
  about?: Record<string, string>;
  /** Why it is never blocked, if that is so. */
  protected: string | null;
  bans: BanJson[];
  pastBans: BanJson[];
  /** Oldest first: what led to the ban, or else the latest. */
  events: EventJson[];
  /** Why `pastBans` and `events` could not be read, if they could not. */
  historyFault?: string;
}

/** Running totals since the start, beyond those in the status. */
export interface Metrics {
  /** By the rule that set them off. Those in shadow and the entries of lists are left out. */
  bans: Record<string, number>;
  /** From a live record's arrival to the firewalls' answer, in milliseconds. A bucket counts all up to its bound. */
  banLatency: { buckets: { upTo: number; count: number }[]; count: number; sum: number };
  /** The figures of the core, as `merlon`, and of each plugin: `counts` only grow, and `gauges` go either way. */
  figures: { plugin: string; counts: Record<string, number>; gauges: Record<string, number> }[];
}
