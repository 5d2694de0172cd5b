import { formatDuration, printable, schemas, SECOND } from '@merlon/core';
import { dump } from 'js-yaml';

/** A config in the making. */
export class Draft {
  readonly allow: string[] = [];
  readonly plugins: Record<string, object> = {};
  /** How settings were carried over, where that is not plain to see. */
  readonly remarks = new Set<string>();
  readonly leftOut = new Set<string>();
}

export function render({ allow, plugins, remarks, leftOut }: Draft, origin: string): string {
  const comments = (title: string, items: Set<string>): string[] =>
    items.size > 0 ? ['#', `# ${title}`, ...[...items].map((item) => `# - ${plain(item)}`)] : [];
  const config = { ...(allow.length > 0 && { allow: [...new Set(allow)] }), plugins };
  // A copy as JSON has no undefined in it, and no shared list that YAML would turn into an alias.
  const yaml = dump(JSON.parse(JSON.stringify(config)), { flowLevel: 4, lineWidth: -1 });
  return [
    `# Imported from ${plain(origin)}. Try it with "merlon check" and "merlon run --dry-run".`,
    ...comments('Worth knowing:', remarks),
    ...comments('No counterpart:', leftOut),
    '',
    // Or it would be taken for a variable of the environment.
    yaml.replace(/\$(?=\{[A-Za-z_]\w*(?::-[^}]*)?\})/g, '$$$$').trimEnd(),
  ].join('\n');
}

/** `1h30m` where that is exact, and otherwise seconds. */
export function duration(time: number): string {
  const short = formatDuration(time).replace(' ', '');
  return time === Infinity || schemas.duration.safeParse(short).data === time ? short : `${time / SECOND}s`;
}

export function isMailAddress(text: string): boolean {
  return /^[\w.+-]+@[\w.-]+$/.test(text);
}

/** YAML refuses these even in a comment. */
function plain(text: string): string {
  return printable(text).replace(/[\p{Cs}\ufffe\uffff]/gu, '?');
}
