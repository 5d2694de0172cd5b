import { hostname } from 'node:os';
import { DAY, EVENT_KINDS, type History, type Total, type TotalsQuery } from '@merlon/core';
import { nextAfter, startOf, type Period, type Span } from './periods.js';

const ATTACKS = EVENT_KINDS.filter((kind) => kind !== 'success');
const MEASURE_OF = { attacks: 'events', bans: 'bans', packets: 'packets' } as const;
const MOST_ROWS = 1000;

export const GROUPS = ['rule', 'site', 'country'] as const;

export type Group = (typeof GROUPS)[number];

export interface Figures {
  attacks: number;
  bans: number;
  /** They count for the rule, site and country of the ban that blocked them. */
  packets: number;
}

export interface Row extends Figures {
  /** `null` for all that has no such name, or is not listed. Hostile text. */
  name: string | null;
}

/** This is also the JSON format. */
export interface Report {
  version: 1;
  host: string;
  site: string | null;
  period: Period;
  from: string;
  until: string;
  totals: Figures;
  /** Those of the total's packets that could not be pinned on a ban. */
  unpinnedPackets: number;
  step: 'hour' | 'day' | 'month';
  timeline: (Figures & { time: string })[];
  by: Record<Group, Row[]>;
}

type Series = Record<keyof Figures, Total[]>;

export async function gatherReport(history: History, period: Period, span: Span, site?: string): Promise<Report> {
  const filter = { from: span.from, until: span.end - 1, site };
  const ask = async (by: TotalsQuery['by']): Promise<Series> => {
    const totalsOf = (figure: keyof Figures): Promise<Total[]> =>
      history.totals({ ...filter, measure: MEASURE_OF[figure], by, kinds: figure === 'attacks' ? ATTACKS : undefined });
    return { attacks: await totalsOf('attacks'), bans: await totalsOf('bans'), packets: await totalsOf('packets') };
  };

  const rowsBy = async (group: Group): Promise<Row[]> =>
    group === 'site' && site !== undefined ? [] : rowsOf(await ask(group));
  // Groups first: what is recorded meanwhile then swells the totals, and the groups never exceed them.
  const by = { rule: await rowsBy('rule'), site: await rowsBy('site'), country: await rowsBy('country') };

  const unit = period === 'day' ? 'hour' : 'day';
  const series = await ask(unit);
  const firsts = Object.values(series).flatMap(([first]) => (first ? Date.parse(first.key) : []));
  const from = period === 'all' ? Math.min(startOf('day', filter.until), ...firsts) : span.from;
  const step = span.end - from > 92 * DAY ? 'month' : unit;
  const figuresIn = (start: number, end: number): Figures =>
    figuresOf((figure) =>
      series[figure].reduce(
        (sum, { key, count }) => (Date.parse(key) >= start && Date.parse(key) < end ? sum + count : sum),
        0,
      ),
    );
  const timeline: Report['timeline'] = [];
  for (let time = startOf(step, from); time < span.end; time = nextAfter(step, time))
    timeline.push({ time: isoOf(time), ...figuresIn(time, nextAfter(step, time)) });

  const totals = figuresIn(-Infinity, Infinity);
  const unpinnedPackets = restOf(by.rule, totals).packets;
  for (const group of GROUPS)
    if (group !== 'site' || site === undefined) by[group] = topOf(by[group], MOST_ROWS, totals);
  const head = { host: hostname(), site: site ?? null, period, from: isoOf(from), until: isoOf(filter.until) };
  return { version: 1, ...head, totals, unpinnedPackets, step, timeline, by };
}

/** The greatest rows, and one for the rest, so that they always add up to the totals. */
export function topOf(rows: readonly Row[], most: number, totals: Figures): Row[] {
  const top = rows.filter(({ name }) => name !== null).slice(0, most);
  const rest = restOf(top, totals);
  return Object.values(rest).some((count) => count > 0) ? [...top, { name: null, ...rest }] : top;
}

function restOf(rows: readonly Row[], totals: Figures): Figures {
  return figuresOf((figure) => rows.reduce((left, row) => left - row[figure], totals[figure]));
}

function rowsOf(series: Series): Row[] {
  const rows = new Map<string, Row>();
  for (const [figure, totals] of Object.entries(series)) {
    for (const { key, count } of totals)
      rows.set(key, { name: key, ...figuresOf(() => 0), ...rows.get(key), [figure]: count });
  }
  return [...rows.values()].sort((a, b) => b.attacks - a.attacks || b.bans - a.bans || b.packets - a.packets);
}

function figuresOf(count: (figure: keyof Figures) => number): Figures {
  return { attacks: count('attacks'), bans: count('bans'), packets: count('packets') };
}

function isoOf(time: number): string {
  return new Date(time).toISOString();
}
