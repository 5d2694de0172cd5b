import { escapeMarkup } from '@merlon/core';
import type { Line, View } from '@merlon/alerts';

// Styles are inline, since many mail readers drop a style sheet.
const PAGE =
  'max-width:600px;margin:0 auto;padding:16px;background:#fff;color:#1f2328;overflow-wrap:anywhere;word-break:break-word;' +
  "font:16px/1.4 -apple-system,'Segoe UI',Roboto,Arial,sans-serif";
const QUIET = 'color:#59636e;font-size:14px';
const RED = '#b42318';
const BLUE = '#1f4e8c';

export function htmlOf({ sender, headline, period, grave, sections, notes }: View): string {
  // A lone notice is its own headline.
  const title = period ? headline : (sections[0]?.lines[0]?.summary ?? headline);
  const parts = [
    `<div style="border-left:4px solid ${grave ? RED : BLUE};padding-left:12px">`,
    tag('div', QUIET, sender),
    tag('h1', `margin:2px 0;font-size:${title.length > 80 ? 17 : 20}px;line-height:1.3`, title),
    tag('div', QUIET, period ?? sections[0]?.lines[0]?.origin ?? ''),
    '</div>',
    ...notes.map((note) => tag('p', 'margin:12px 0 0;padding:8px 12px;background:#fff6d6;font-size:14px', note)),
    ...sections.flatMap(({ heading, lines, more }) => [
      period ? tag('h2', 'margin:24px 0 6px;font-size:17px', heading) : '',
      ...lines.map((line) => (period ? entry(line) : details(line))),
      more ? tag('p', `margin:8px 0;${QUIET}`, more) : '',
    ]),
  ];
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta name="format-detection" content="telephone=no,date=no,address=no,email=no">${tag('title', '', sender)}</head>
<body style="margin:0"><div style="${PAGE}">
${parts.filter(Boolean).join('\n')}
</div></body></html>
`;
}

function entry(line: Line): string {
  // A table is too much for a fact or two, such as a ban's country.
  const isBrief = line.facts.length <= 2;
  const asides = [line.origin, ...(isBrief ? line.facts.map((fact) => fact.join(': ')) : [])];
  const content = [
    tag('div', '', line.summary),
    ...asides.map((aside) => tag('div', QUIET, aside)),
    details(isBrief ? { ...line, facts: [] } : line),
  ].join('');
  return `<div style="padding:8px 0;border-top:1px solid #d8dee4">${content}</div>`;
}

function details({ facts, lists }: Line): string {
  const cell = 'padding:2px 0;vertical-align:top';
  const rows = facts.map(
    ([label, value]) =>
      `<tr>${tag('td', `${cell};width:50%;padding-right:12px;color:#59636e`, label)}${tag('td', cell, value)}</tr>`,
  );
  const table = `<table style="width:100%;margin-top:8px;border-collapse:collapse;font-size:15px">${rows.join('')}</table>`;
  const blocks = lists.map(([label, values]) => {
    const items = values.map((value) => tag('li', '', value)).join('');
    return `${tag('h3', 'margin:12px 0 2px;font-size:15px', label)}<ul style="margin:0;padding-left:16px;font-size:14px">${items}</ul>`;
  });
  return (rows.length > 0 ? table : '') + blocks.join('');
}

/** All text enters the page here, escaped. */
function tag(name: string, style: string, text: string): string {
  return `<${name}${style && ` style="${style}"`}>${escapeMarkup(text)}</${name}>`;
}
