import { DAY } from '@merlon/core';
import { DiscardPolicy, type StreamConfig } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { PAGE_BYTES, RETENTION } from '../wire/page.js';

export type Stream = Partial<StreamConfig> & { name: string };

export const REPORT_BYTES = 16 * 1024;

// Only the last message of each subject is kept, so a stream holds the fleet's state and not its history. When one
// is full it refuses more, so that no host can push out what the others wrote.
const LATEST_ONLY = { max_msgs_per_subject: 1, discard: DiscardPolicy.New, deny_delete: true, deny_purge: true };

export const BANS: Stream = {
  ...LATEST_ONLY,
  name: 'MERLON_BANS',
  subjects: ['merlon.bans.>', 'merlon.withdrawals.>'],
  max_age: nanos(RETENTION),
  max_bytes: 512 * 2 ** 20,
  max_msg_size: PAGE_BYTES,
};

export const REPORTS: Stream = {
  ...LATEST_ONLY,
  name: 'MERLON_REPORTS',
  subjects: ['merlon.reports.>'],
  max_age: nanos(7 * DAY),
  max_bytes: 64 * 2 ** 20,
  max_msg_size: REPORT_BYTES,
};
