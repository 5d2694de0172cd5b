// The plugin API. Whatever is exported here keeps working in every later release.
export { z } from './zod.js';
export { parseRange } from './address/arithmetic.js';
export { clientOf } from './address/client.js';
export { Network } from './address/network.js';
export { NetworkMap } from './address/network-map.js';
export type { Action, Ban, Entry, Proposal, Subject, Verdict } from './api/bans.js';
export type { Command, Invocation } from './api/command.js';
export type {
  AllowOutcome,
  BanOutcome,
  Control,
  EventJson,
  Metrics,
  Outcome,
  StatusReport,
  UnbanOutcome,
  WhyReport,
} from './api/control.js';
export { EVENT_KINDS, type Event, type EventKind, type Notice } from './api/events.js';
export type { HostReport, Member } from './api/fleet.js';
export { definePlugin, type Context, type Plugin, type State, type Status } from './api/plugin.js';
export type { Lines, Records, RecordTypes } from './api/records.js';
export type {
  BlockedPackets,
  Blocker,
  Detector,
  Explanation,
  Feed,
  Notifier,
  Policy,
  Propose,
  Refusal,
  Report,
  Source,
} from './api/stages.js';
export type {
  Archive,
  ArchiveRow,
  Commit,
  History,
  HistoryFilter,
  HistoryQuery,
  Note,
  StateRow,
  Store,
  Total,
  TotalsQuery,
} from './api/store.js';
export { defineConfig, use, type MerlonConfig } from './config/define-config.js';
export { schemas } from './config/schemas.js';
export { codeOf, messageOf, UsageError } from './errors.js';
export type { BanJson } from './ledger/describe.js';
export { RowTable } from './row-table.js';
export { Dns } from './system/dns.js';
export { operator } from './system/operator.js';
export { ProcessGroup } from './system/process-group.js';
export { ProgramError, runProgram } from './system/run-program.js';
export { decodeFile, utf16Of } from './text/decode-file.js';
export { detach, escapeMarkup, printable, safeJson } from './text/hostile.js';
export { LineSplitter } from './text/line-splitter.js';
export { linearRegExp } from './text/linear-regexp.js';
export { suggest } from './text/suggest.js';
export { every, sleep, systemClock, type Clock } from './time/clock.js';
export { DAY, formatDuration, HOUR, MINUTE, SECOND } from './time/duration.js';
export { StampReader } from './time/stamp-reader.js';
