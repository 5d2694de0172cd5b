import type { Network } from '../address/network.js';
import type { Action, Ban, Entry, Proposal, Verdict } from './bans.js';
import type { Event, Notice } from './events.js';
import type { Lines, Records } from './records.js';

export interface Feed {
  /** Runs records through detectors and policies before it returns. Save your place right after, with no `await` between. */
  push(records: Records): void;
  /** Call it once nothing written from now on can be missed. The daemon is not ready before. */
  ready(): void;
  /** The `programs` of all detectors, for a source that picks its records by program. */
  programs: readonly string[];
  /** Aborted when this run must end. */
  signal: AbortSignal;
}

export interface Source {
  /** Delivers records until `feed.signal` aborts. If it fails or returns sooner, it is run again with back-off. */
  run(feed: Feed): Promise<void>;
}

export type Report = (event: Event) => void;

export interface Explanation {
  /** The line, with any secret in it hidden. */
  line: string;
  /** What the logger put around the message, such as time and program. */
  envelope: Record<string, string>;
  message: string;
  /** The service that it was taken for, if it got that far. */
  service?: string;
  /** The rule that it fits, if any. */
  rule?: { name: string; pattern: string; fields: Record<string, string> };
  /** For a person: what follows from the line, or how far it got. */
  outcome: string;
}

export interface Detector {
  /** The names that `scan --service` may take. */
  services?: readonly string[];
  /** Names in syslog whose lines it needs, beyond those of the services that Merlon knows by itself. */
  programs?: readonly string[];
  /** For lines, give how many you recognised, events or not: the core warns of a busy source that no one understands. */
  detect(records: Records, report: Report): number | void;
  /** Like `detect`, and also says what it made of each line, for `merlon explain` and `scan --unmatched`. */
  explain?(lines: Lines, report: Report): Explanation[];
  /** The daemon calls it every second, for what is decided by time passing. */
  tick?(now: number, report: Report): void;
  /** A scan waits for it after each `detect`, for events that take time to find. The daemon waits for no detector. */
  settle?(report: Report): Promise<void>;
  /** A scan calls it at the end of each file: nothing more will come from this origin. */
  finish?(origin: string, report: Report): void;
  /** The latest time that you have read in this file. A scan of several files reads on in the one that is furthest behind. */
  reached?(origin: string): number | undefined;
  /**
   * Only a scan of several files calls it, to say that all of them have been read as far as `time`:
   * first with `-Infinity`, before any line, and last with `Infinity`.
   */
  advance?(time: number, report: Report): void;
}

export type Propose = (proposal: Proposal) => Verdict;

export interface Policy {
  /** It decides the events of its own plugin's detectors and no others, and no other policy decides those. */
  keepsOwnEvents?: boolean;
  /** Events come roughly in order of time. Those from protected addresses are left out. */
  decide?(events: readonly Event[], propose: Propose): void;
  /** A policy, this one or another, has made a ban. */
  banned?(ban: Ban, propose: Propose): void;
  /** A ban, anyone's, was ended early by the operator or the guard. */
  lifted?(ban: Ban): void;
  /** How many offences each of an event's attempts is worth. The greatest answer counts. */
  weigh?(event: Event): number;
  /** The daemon holds a proposal back for the promise, 5 seconds at most: time to find that its subject is to be protected. */
  vet?(proposal: Proposal): Promise<unknown> | undefined;
  /** Labelled facts for `why`, lists and alerts, such as `{ Country: 'BG' }`. It must be quick. */
  about?(network: Network): Record<string, string> | undefined;
}

export interface Refusal {
  entry: Entry;
  reason: string;
}

export interface BlockedPackets {
  count: number;
  /** The entry that blocked them, if that is known. The core pins them on the ban behind it. */
  entry?: Entry;
}

/** Makes one firewall match the ledger. The core makes one call at a time; after a throw it calls `replace`. */
export interface Blocker {
  /** How it blocks, to follow "Blocking with": "nftables (table inet merlon)". */
  summary: string;
  capabilities: {
    /** A ban with another action is enforced as `drop`, if that is listed. */
    actions: readonly Action[];
    ports?: boolean;
    browsers?: boolean;
    /** If it must cap time-outs at this, the core calls `replace` often enough to renew them. */
    longestTimeout?: number;
  };
  /** Sets the firewall up and makes it hold exactly these, without a moment's gap for those that it holds already. */
  replace(entries: readonly Entry[]): Promise<Refusal[]>;
  /** `add` also changes the end of an entry that is there. An entry to remove may be gone already. */
  apply(change: { add: readonly Entry[]; remove: readonly Entry[] }): Promise<Refusal[]>;
  /**
   * Re-reads the firewall and says what is amiss, if anything. Entries may have timed out a moment early or late.
   * It must only read, because it alone may overlap with other calls: a ban does not wait for it.
   */
  verify(entries: readonly Entry[]): Promise<string | undefined>;
  /**
   * Blocked packets that it has not given before. Read the firewall's counters in `verify`.
   * It is called until it gives none, so give a long list in parts: a ban can pass between two.
   */
  takePackets?(): BlockedPackets[];
  /** Takes everything of Merlon's out of the firewall. */
  clear(): Promise<void>;
}

export interface Notifier {
  /** Called after the firewall has been told. Queue slow work: a returned promise is only watched for failure. */
  notify(notice: Notice): void | Promise<void>;
}

/** What each of the five hook points takes. */
export interface Stages {
  source: Source;
  detector: Detector;
  policy: Policy;
  blocker: Blocker;
  notifier: Notifier;
}

export type Hooks = { readonly [Name in keyof Stages]: { tap(stage: Stages[Name]): void } };
