import { setImmediate } from 'node:timers/promises';
import type { Commit } from '@merlon/core';
import { banRow, eventRow, noteRow } from '../rows.js';
import type { Row } from '../tables.js';
import { storable, storableName } from '../text.js';

const ROWS_IN_A_PIECE = 1000;
// One for each part, so that a small commit is one step.
const PIECES_IN_A_STEP = 5;
// No JSON has this character unescaped.
const SEPARATOR = '\x1e';

/** A commit as rows. */
export interface Batch {
  events: Row<'events'>[];
  bans: Row<'bans'>[];
  notes: Row<'notes'>[];
  packets: Commit['packets'][number][];
  /** With no `json`, the key is deleted. */
  state: { owner: string; key: string; json?: string }[];
}

/** Some rows of a batch as text, which is cheap to hand to a thread. store-sql queues these on disk. */
export interface Piece {
  part: keyof Batch;
  size: number;
  text: string;
}

const ROW_OF: { [Part in keyof Batch]: (item: Commit[Part][number]) => Batch[Part][number] } = {
  events: eventRow,
  bans: banRow,
  notes: noteRow,
  packets: ({ time, count, rule, site, country }) => ({
    ...{ time, count },
    ...{ rule: storableName(rule), site: storableName(site), country: storableName(country) },
  }),
  state: ({ owner, key, json }) => ({ owner: storable(owner), key: storable(key), json }),
};

const PARTS = Object.keys(ROW_OF) as (keyof Batch)[];

/** A commit in steps of a few pieces. Each is made when it is asked for, so a large commit is never all text at once. */
export async function* stepsOf(commit: Commit): AsyncGenerator<Piece[]> {
  let step: Piece[] = [];
  for (const part of PARTS) {
    for (const items of slicesOf<unknown>(commit[part])) {
      step.push(pieceOf(part, items.map(ROW_OF[part] as (item: unknown) => object)));
      // Bans get their turn between whole pieces.
      if (items.length === ROWS_IN_A_PIECE) await setImmediate();
      if (step.length < PIECES_IN_A_STEP) continue;
      yield step;
      step = [];
    }
  }
  yield step;
}

export function sizeOf(commit: Commit): number {
  return PARTS.reduce((sum, part) => sum + commit[part].length, 0);
}

export function pieceOf(part: keyof Batch, rows: readonly object[]): Piece {
  if (part !== 'state') return { part, size: rows.length, text: JSON.stringify(rows) };
  // State is JSON already, and may be large: the keys come first, and then each value as it is.
  const state = rows as Batch['state'];
  const keys = JSON.stringify(state.map(({ owner, key }) => [owner, key]));
  return { part, size: rows.length, text: [keys, ...state.map(({ json }) => json)].join(SEPARATOR) };
}

export function batchOf(pieces: readonly Piece[]): Batch {
  const batch: Batch = { events: [], bans: [], notes: [], packets: [], state: [] };
  for (const { part, text } of pieces)
    batch[part].push(...((part === 'state' ? stateIn(text) : JSON.parse(text)) as never[]));
  return batch;
}

export function* slicesOf<Item>(items: readonly Item[], size = ROWS_IN_A_PIECE): Generator<Item[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

function stateIn(text: string): Batch['state'] {
  const [keys, ...values] = text.split(SEPARATOR);
  return (JSON.parse(keys!) as [string, string][]).map(([owner, key], at) => ({
    owner,
    key,
    json: values[at] || undefined,
  }));
}
