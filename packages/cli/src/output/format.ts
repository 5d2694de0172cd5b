import { printable } from '@merlon/core/basics';
import type { BanJson, RuleFigures } from '@merlon/core/host';

/** Lines of aligned columns. Numbers stand to the right. */
export function table(rows: readonly (readonly (string | number)[])[]): string[] {
  const cells = rows.map((row) => row.map((cell) => (typeof cell === 'number' ? withCommas(cell) : printable(cell))));
  const widths =
    cells[0]?.map((_, column) => cells.reduce((widest, row) => Math.max(widest, row[column]!.length), 0)) ?? [];
  const isNumeric = widths.map((_, column) => typeof rows.at(-1)![column] === 'number');
  return cells.map((row) =>
    row
      .map((cell, column) => (isNumeric[column] ? cell.padStart(widths[column]!) : cell.padEnd(widths[column]!)))
      .join('  ')
      .trimEnd(),
  );
}

// toLocaleString would load ICU's data, which takes longer than most commands do.
export function withCommas(number: number): string {
  return String(number).replace(/(?<!\.\d*)\B(?=(\d{3})+(?!\d))/g, ',');
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${withCommas(count)} ${count === 1 ? one : many}`;
}

/** `2026-03-04 10:00:01`, in this host's zone. */
export function localTime(time: number | string): string {
  const date = new Date(time);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 19).replace('T', ' ');
}

export function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 3)}...` : text;
}

export function banTerms({ action, ports, browser }: BanJson): string {
  return [action, ports?.join(','), browser && `browser ${browser}`].filter(Boolean).join(' ');
}

export function banLength({ from, until }: BanJson): number {
  return until === null ? Infinity : Date.parse(until) - Date.parse(from);
}

export function ruleTable(rules: readonly RuleFigures[]): string[] {
  const rows = rules.map(({ rule, count, last }) => [
    rule,
    count,
    shortened(last.user ?? '', 16),
    shortened(last.matched ?? '', 70),
  ]);
  return table([['RULE', 'COUNT', 'LAST USER', 'LAST MATCH'], ...rows]);
}

/** What plugins know of an address, on one line. */
export function factsOf(about: Record<string, string> | undefined): string {
  return Object.values(about ?? {}).join(', ');
}
