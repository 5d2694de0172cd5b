import type { Report } from '../report.js';
import { datesOf, figure, MEASURES, packetsNote, subjectOf, tablesOf } from './words.js';

export function toText(report: Report): string {
  const totals = MEASURES.map(([name, label]) => [label, figure(report.totals[name])]);
  const tables = tablesOf(report).map(({ group, rows }) => [
    [group.toUpperCase(), 'ATTACKS', 'BANS', 'PACKETS'],
    ...rows.map((row) => [row.label, ...MEASURES.map(([name]) => figure(row[name]))]),
  ]);
  const head = `Report for ${subjectOf(report)}, ${datesOf(report)}`;
  return [head, ...[totals, ...tables].map(aligned), packetsNote(report)].join('\n\n');
}

function aligned(rows: string[][]): string {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  return rows
    .map((row) => row.map((cell, column) => cell[column === 0 ? 'padEnd' : 'padStart'](widths[column]!)).join('  '))
    .join('\n');
}
