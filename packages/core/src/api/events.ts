import type { Network } from '../address/network.js';
import type { Ban } from './bans.js';

export const EVENT_KINDS = ['auth', 'probe', 'spam', 'flood', 'success'] as const;

export type EventKind = (typeof EVENT_KINDS)[number];

/** Something that a client did. All times in Merlon are milliseconds since 1970. */
export interface Event {
  time: number;
  service: string;
  /** The name of the detector's rule that saw it. */
  rule: string;
  kind: EventKind;
  /** An address; or a prefix, where the evidence is about a whole block. */
  address: Network;
  /** One browser at that address, as the gate names it. Its offences are counted, and banned, apart from its neighbours'. */
  browser?: string;
  /** Chosen by the client, and so hostile. */
  user?: string;
  /** The web site that was asked for. The client may have chosen it. */
  site?: string;
  /** How many attempts this stands for. */
  count: number;
  /** What shows it, such as the log line, with no secret in it. Hostile. */
  evidence?: string;
  /** The start and end of the part of the evidence that the rule matched. */
  span?: readonly [number, number];
  origin?: string;
  line?: number;
  /** The address was not proved by a handshake, so a third party may have chosen it. */
  forgeable?: boolean;
  /** The other host that saw it. It counts for policies, and is left out of this host's totals. */
  peer?: string;
  /** How many offences each attempt is worth, if not one. Set by the core, from the policies' `weigh`. */
  weight?: number;
  /** The plugin that reported it. Set by the core. */
  detector?: string;
  /** Where the address was, as a two-letter code. Set by the core, in history only. */
  country?: string;
}

/** Something that a person may want to be told. */
export interface Notice {
  time: number;
  /** The core sends `ban`, `unban`, `trouble` and `recovery`. Plugins may send other types. */
  type: string;
  /** The plugin that it is about or from. */
  plugin: string;
  /** One line of plain text. It may hold hostile text. */
  summary: string;
  ban?: Ban;
  /** For a type with degrees, such as `flood`: higher is worse. */
  level?: number;
  /** Labelled facts, in the order to show them. */
  details?: Record<string, string | number | string[]>;
  /** Files that belong with it. The sender keeps them for a while, and a notifier copes if one is gone. */
  attachments?: { name: string; path: string }[];
  /** For a `report`. The notifier that will deliver its file calls this, in the same turn as it puts it in its state. */
  onQueued?(this: void): void;
}
