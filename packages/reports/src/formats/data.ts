import { printable, safeJson } from '@merlon/core';
import { GROUPS, type Report } from '../report.js';

/** Names are kept as they are, but nothing that a terminal would obey is left unescaped. */
export function toJson(report: Report): string {
  return safeJson(report, 2);
}

export function toCsv({ site, host, totals, unpinnedPackets, step, timeline, by }: Report): string {
  const rows = [
    ['total', cellOf(site ?? host), totals.attacks, totals.bans, totals.packets],
    ['unpinned', cellOf(''), 0, 0, unpinnedPackets],
    ...timeline.map(({ time, attacks, bans, packets }) => [step, time, attacks, bans, packets]),
    ...GROUPS.flatMap((group) =>
      by[group].map(({ name, attacks, bans, packets }) => [group, cellOf(name ?? ''), attacks, bans, packets]),
    ),
  ];
  return ['group,name,attacks,bans,packets', ...rows.map((row) => row.join())].join('\n');
}

// Where spreadsheets split at semicolons, a cell can also start after one.
function cellOf(text: string): string {
  const inert = printable(text).replace(/(?<=^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "'");
  return `"${inert.replaceAll('"', '""')}"`;
}
