import { escapeMarkup } from '@merlon/core';
import type { Report } from '../report.js';
import { chartOf } from './chart.js';
import { datesOf, figure, MEASURES, packetsNote, subjectOf, tablesOf } from './words.js';

const STYLE = `
body { margin: 0; background: #f1f3f6; color: #1b2430; font: 15px/1.5 system-ui, sans-serif; print-color-adjust: exact }
main { max-width: 720px; margin: 24px auto; padding: 36px 40px; background: #fff; border-radius: 10px }
h1 { margin: 0; font-size: 28px; line-height: 1.25 }
h2 { margin: 32px 0 8px; font-size: 16px }
h1, td:first-child { overflow-wrap: anywhere }
p { margin: 4px 0 }
header p, footer, dt, th, .rest { color: #5a6575 }
dl { display: flex; flex-wrap: wrap; gap: 12px; margin: 24px 0 }
dl div { flex: 1; padding: 12px 16px; background: #f6f8fa; border-top: 3px solid; white-space: nowrap }
dd { margin: 0; color: #1b2430; font-size: 26px; font-weight: 600 }
.attacks { color: #2f62b8 } .bans { color: #c2571a } .packets { color: #1d8070 }
section { break-inside: avoid }
svg { display: block; width: 100% } rect { fill: currentColor } path { stroke: #e3e7ec } text { fill: #5a6575; font-size: 11px }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 5px 0 5px 16px; border-bottom: 1px solid #e3e7ec; text-align: right; width: 14% }
th { font-size: 13px; font-weight: 500 }
th:first-child, td:first-child { padding-left: 0; text-align: left; width: 36% }
.share { width: 22% } .share div { height: 8px; border-radius: 2px; background: #2f62b8 } .rest .share div { background: #b9c2ce }
footer { margin-top: 32px; font-size: 13px }
@media (max-width: 600px) { main { margin: 0; padding: 20px 16px } .share { display: none } text { font-size: 16px } }
@media print { body { background: none } main { margin: 0; padding: 0 } }`;

/** One file, with no script and nothing to fetch. */
export function toHtml(report: Report): string {
  const subject = escapeMarkup(subjectOf(report));
  const { totals, step } = report;
  const cards = MEASURES.map(
    ([name, label]) => `<div class="${name}"><dt>${label}</dt><dd>${figure(totals[name])}</dd></div>`,
  );
  const charts = MEASURES.filter(([name]) => totals[name] > 0).map(
    ([name, label]) =>
      `<section><h2>${label}, by ${step}</h2>${chartOf(report, name, `${label}, by ${step}`)}</section>`,
  );
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Security report for ${subject}</title>
<style>${STYLE}</style>
<main>
<header><p>Security report</p><h1>${subject}</h1><p>${datesOf(report)}</p></header>
<dl>${cards.join('')}</dl>
${charts.join('\n') || '<p>No attacks were seen in this period.</p>'}
${tablesOf(report).map(tableOf).join('\n')}
<footer>
<p>An attack is one failed login, probe for a weakness, attempt to send spam or sign of a flood. A ban shuts an attacker out.</p>
<p>${packetsNote(report)}</p>
<p>Made by Merlon.</p>
</footer>
</main>
</html>`;
}

function tableOf({ group, rows }: ReturnType<typeof tablesOf>[number]): string {
  const most = Math.max(1, ...rows.map(({ attacks }) => attacks));
  const lines = rows.map(({ name, label, attacks, bans, packets }) => {
    const bar = `<td class="share"><div style="width: ${((attacks / most) * 100).toFixed(1)}%"></div>`;
    return `<tr${name === null ? ' class="rest"' : ''}><td>${escapeMarkup(label)}${bar}<td>${figure(attacks)}<td>${figure(bans)}<td>${figure(packets)}`;
  });
  const head = `<tr><th>${group[0]!.toUpperCase()}${group.slice(1)}<td class="share"><th>Attacks<th>Bans<th>Packets`;
  return `<section><h2>By ${group}</h2><table>\n${[head, ...lines].join('\n')}\n</table></section>`;
}
