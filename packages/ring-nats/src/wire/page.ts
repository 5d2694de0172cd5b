import { DAY, schemas, SECOND, z, type Ban } from '@merlon/core';
import { decode, encode, list, target, text, time } from './decode.js';

export const PAGE_SIZE = 200;
export const PAGE_BYTES = 384 * 1024;
export const MOST_PORTS = 64;
export const LONGEST_RULE = 100;
export const LONGEST_REASON = 200;
/** How long the broker keeps a message, and every host an unban. */
export const RETENTION = 30 * DAY;
/** How far a sender's idea of the broker's time may run ahead. */
export const LEEWAY = 5 * SECOND;

/** Lifts the bans of `target` that were made until `at`, whenever they arrive. */
export interface Unban {
  target: string;
  at: number;
}

export type Terms = Pick<Ban, 'rule' | 'reason' | 'action' | 'ports'>;

export interface SharedBan extends Unban, Terms {
  until: number;
}

export type Entry = SharedBan | Unban;

const GROUP = z.object({
  rule: text(LONGEST_RULE),
  reason: text(LONGEST_REASON),
  action: schemas.action,
  ports: list(z.int().min(1).max(65535), MOST_PORTS).optional(),
  targets: z.array(z.tuple([target, time, time])),
});

const PAGE = z.object({ run: z.string().max(32), bans: z.array(GROUP), unbans: z.array(z.tuple([target, time])) });

type Page = z.output<typeof PAGE>;

// Counted first, so that a page which is too long costs nothing.
const COUNTED_PAGE = z.custom<z.input<typeof PAGE>>((given) => countEntries(given as Page) <= PAGE_SIZE).pipe(PAGE);

export function isBan(entry: Entry): entry is SharedBan {
  return 'until' in entry;
}

export function keyOf(entry: Entry): string {
  return `${entry.target} ${entry.at}${isBan(entry) ? ` ${entry.until} ${effectOf(entry)}` : ''}`;
}

export function effectOf({ action, ports = [] }: Terms): string {
  return [action, ...ports].join();
}

/** Bans are grouped by their terms, which leaves about 50 bytes for each. */
export function encodePage(run: string, entries: Iterable<Entry>): string {
  const groups = new Map<string, Page['bans'][number]>();
  const unbans: Page['unbans'] = [];
  for (const entry of entries) {
    if (!isBan(entry)) {
      unbans.push([entry.target, entry.at]);
      continue;
    }
    const { rule, reason, action, ports } = entry;
    const key = `${rule}\n${reason}\n${effectOf(entry)}`;
    if (!groups.has(key)) groups.set(key, { rule, reason, action, ports: ports && [...ports], targets: [] });
    groups.get(key)!.targets.push([entry.target, entry.at, entry.until]);
  }
  return encode({ run, bans: [...groups.values()], unbans });
}

export function decodePage(data: Uint8Array): { run: string; entries: Entry[] } | undefined {
  const page = decode(COUNTED_PAGE, data, PAGE_BYTES);
  if (!page) return undefined;
  const bans = page.bans.flatMap(({ rule, reason, action, ports: given, targets }) => {
    const ports = given?.length ? [...new Set(given)].sort((a, b) => a - b) : undefined;
    return targets.map(([target, at, until]) => ({ target, at, until, rule, reason, action, ports }));
  });
  return { run: page.run, entries: [...page.unbans.map(([target, at]) => ({ target, at })), ...bans] };
}

/** What has another shape throws here or fails the schema, and is malformed either way. */
function countEntries({ bans, unbans }: Page): number {
  return bans.reduce((sum, { targets }) => sum + Math.max(1, targets.length), unbans.length);
}
