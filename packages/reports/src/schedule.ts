import { createHash } from 'node:crypto';
import { mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DAY, HOUR, messageOf, MINUTE, SECOND, sleep, type Context } from '@merlon/core';
import { toHtml } from './formats/html.js';
import { datesOf, MEASURES, subjectOf } from './formats/words.js';
import type { Mailing } from './options.js';
import { nextAfter, startOf, type Span } from './periods.js';
import { gatherReport } from './report.js';

// Time for the last lines of a period to be read and stored.
const GRACE = 5 * MINUTE;
const MOST_MISSED = 31;
const FILES_KEPT_FOR = 90 * DAY;
const ADJECTIVES = { day: 'Daily', week: 'Weekly', month: 'Monthly', year: 'Yearly' };

interface Saved {
  version: 1;
  /** The start of the first period that has not been handed to a notifier. */
  next: number;
}

export function startSchedule(context: Context, mailings: readonly Mailing[]): void {
  const { state, clock, status } = context;
  const byKey = new Map(mailings.map((mailing) => [`${mailing.period} ${mailing.site ?? ''}`, mailing]));
  for (const [key] of [...state.entries()]) if (!byKey.has(key)) state.delete(key);
  for (const [key, mailing] of byKey) {
    if (!state.get(key)) state.set(key, { version: 1, next: startOf(mailing.period, clock.now()) } satisfies Saved);
    status.describe(() => `Mailing a report each ${mailing.period}${mailing.site ? ` for ${mailing.site}` : ''}`);
  }
  const round = async (): Promise<void> => {
    let delay = GRACE;
    try {
      for (const [key, mailing] of byKey) await sendDue(context, key, mailing);
      status.resolve('schedule');
    } catch (error) {
      if (context.signal.aborted) return;
      status.problem('schedule', `A report is overdue, and is tried again each hour: ${messageOf(error)}`);
      delay = HOUR;
    }
    clock.after(delay, () => void round());
  };
  if (byKey.size > 0) clock.after(MINUTE, () => void round());
}

async function sendDue(context: Context, key: string, mailing: Mailing): Promise<void> {
  const { state, clock, signal, status } = context;
  const { period } = mailing;
  const due: Span[] = [];
  for (
    let from = state.get<Saved>(key)!.next;
    nextAfter(period, from) + GRACE <= clock.now();
    from = nextAfter(period, from)
  )
    due.push({ from, end: nextAfter(period, from) });
  if (due.length > MOST_MISSED) status.count('old reports passed over', due.length - MOST_MISSED);
  for (const span of due.slice(-MOST_MISSED)) {
    const notice = await prepare(context, mailing, span);
    signal.throwIfAborted();
    const isQueued = await new Promise<boolean>((resolve) => {
      const onQueued = (): void => {
        // This is committed together with the notifier's queue, so a crash keeps both or neither.
        state.set(key, { version: 1, next: span.end } satisfies Saved);
        status.count('reports made');
        resolve(true);
      };
      context.notify({ ...notice, onQueued });
      void sleep(clock, 10 * SECOND, signal).then(() => resolve(false));
    });
    if (!isQueued)
      throw new Error('no notifier mails it. Set up "mail" in notifier-mail-sms, with "report" among any types.');
  }
}

async function prepare(
  context: Context,
  { period, site }: Mailing,
  span: Span,
): Promise<Parameters<Context['notify']>[0]> {
  const report = await gatherReport(context.history, period, span, site);
  const folder = join(context.stateDir, 'files');
  await mkdir(folder, { recursive: true });
  for (const old of (await readdir(folder)).map((name) => join(folder, name)))
    if ((await stat(old)).mtimeMs < Date.now() - FILES_KEPT_FOR) await rm(old);
  const name = `${subjectOf(report)
    .slice(0, 80)
    .replace(/[^\w.-]/g, '_')}-${period}-${report.from.slice(0, 10)}.html`;
  // Two sites can have the same file name.
  const path = join(
    folder,
    `${createHash('sha256')
      .update(site ?? '')
      .digest('hex')
      .slice(0, 8)}-${name}`,
  );
  await writeFile(path, `${toHtml(report)}\n`);
  const figures = MEASURES.map(([measure, label]) => [label, report.totals[measure]] as const);
  return {
    type: 'report',
    summary: `${ADJECTIVES[period]} report for ${subjectOf(report)}, ${datesOf({ ...report, step: 'day' })}`,
    details: Object.fromEntries(figures),
    attachments: [{ name, path }],
  };
}
