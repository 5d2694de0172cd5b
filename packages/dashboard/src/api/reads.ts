import type { Context, StatusReport } from '@merlon/core';
import { floodLevelOf } from '../metrics/metrics.js';
import { fleetOf } from './fleet.js';
import { listBans, listEvents, listNotes } from './lists.js';
import { addressOf, overviewOf, summaryOf, topOf } from './totals.js';

/** `GET /api/NAME`. */
export const READS = {
  status: ({ control }): StatusReport & { floodLevel: number | null } => {
    const status = control.status();
    return { ...status, floodLevel: floodLevelOf(status) ?? null };
  },
  overview: overviewOf,
  summary: summaryOf,
  top: topOf,
  address: addressOf,
  events: listEvents,
  bans: listBans,
  notes: listNotes,
  fleet: fleetOf,
} satisfies Record<string, (context: Context, query: Record<string, string>) => unknown>;

/** The page takes its types from here. */
export type Answers = { [Name in keyof typeof READS]: Awaited<ReturnType<(typeof READS)[Name]>> } & {
  session: { who: string; readOnly: boolean };
};
