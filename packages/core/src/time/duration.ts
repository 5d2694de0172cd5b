export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS = { w: 7 * DAY, d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 };
const PART = /(\d+(?:\.\d+)?)(ms|[wdhms]) ?/g;
// Far enough for anyone, and near enough to stay a valid date.
const LONGEST = 100 * 365 * DAY;

/** Reads `90s`, `10m`, `1h30m`, `30d` or plain seconds, as milliseconds. */
export function parseDuration(value: string | number): number | undefined {
  const text = /^\d+(?:\.\d+)?$/.test(String(value)) ? `${value}s` : String(value);
  let total = 0;
  const rest = text.replace(PART, (_, amount: string, unit: keyof typeof UNITS) => {
    total += Number(amount) * UNITS[unit];
    return '';
  });
  return rest === '' && total >= 1 && total <= LONGEST ? Math.round(total) : undefined;
}

/** The two largest units: `10m`, `8h 30m`. */
export function formatDuration(duration: number): string {
  if (duration === Infinity) return 'forever';
  const seconds = Math.round(duration / SECOND);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 24) return pair(Math.floor(hours / 24), 'd', hours % 24, 'h');
  if (hours > 0) return pair(hours, 'h', minutes % 60, 'm');
  return minutes > 0 ? pair(minutes, 'm', seconds % 60, 's') : `${Math.max(0, seconds)}s`;
}

function pair(amount: number, unit: string, rest: number, restUnit: string): string {
  return rest > 0 ? `${amount}${unit} ${rest}${restUnit}` : `${amount}${unit}`;
}
