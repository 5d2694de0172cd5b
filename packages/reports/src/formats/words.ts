import { printable } from '@merlon/core';
import { GROUPS, topOf, type Figures, type Group, type Report, type Row } from '../report.js';

const ROWS_SHOWN = 10;
const LONGEST_NAME = 60;

export const MEASURES: [keyof Figures, string][] = [
  ['attacks', 'Attacks seen'],
  ['bans', 'Bans'],
  ['packets', 'Packets blocked'],
];

export function figure(value: number): string {
  return value.toLocaleString('en-US');
}

export function subjectOf({ site, host }: Report): string {
  return printable(site ?? host);
}

export function datesOf({ from, until, step }: Report): string {
  const time = step === 'hour' ? ({ hour: '2-digit', minute: '2-digit' } as const) : {};
  const dates = [from, until].map((iso) => dateOf(iso, { day: 'numeric', month: 'short', year: 'numeric', ...time }));
  return `${[...new Set(dates)].join(' to ')} (UTC)`;
}

export function dateOf(iso: string, parts: Intl.DateTimeFormatOptions): string {
  return new Date(iso).toLocaleString('en-GB', { ...parts, timeZone: 'UTC' });
}

/** The short tables for people. One in which nothing has a name is left out. Markup in a label is not yet escaped. */
export function tablesOf(report: Report): { group: Group; rows: (Row & { label: string })[] }[] {
  return GROUPS.filter((group) => report.by[group].some(({ name }) => name !== null)).map((group) => ({
    group,
    rows: topOf(report.by[group], ROWS_SHOWN, report.totals).map((row) => ({
      ...row,
      label: labelOf(group, row.name),
    })),
  }));
}

export function packetsNote({ site, unpinnedPackets }: Report): string {
  if (site !== null)
    return 'Packets are those blocked by the bans that attacks on this site set off, wherever they were going.';
  const unpinned = ` ${figure(unpinnedPackets)} could not be pinned on a ban, and are in the total and the last rows.`;
  return `Packets count for the rule, site and country of the ban that blocked them.${unpinnedPackets > 0 ? unpinned : ''}`;
}

function labelOf(group: Group, name: string | null): string {
  if (name === null)
    return { rule: 'Other rules, or none', site: 'Other sites, or none', country: 'Other or unknown' }[group];
  if (group === 'country' && /^[A-Z]{2}$/.test(name)) return new Intl.DisplayNames('en', { type: 'region' }).of(name)!;
  const characters = [...printable(name)];
  return characters.length > LONGEST_NAME ? `${characters.slice(0, LONGEST_NAME - 1).join('')}…` : characters.join('');
}
