import type { Figures, Report } from '../report.js';
import { dateOf, figure } from './words.js';

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [720, 150, 44, 10, 24];
const MOST_LABELS = 8;
const LABELS: Record<Report['step'], Intl.DateTimeFormatOptions> = {
  hour: { hour: '2-digit', minute: '2-digit' },
  day: { day: 'numeric', month: 'short' },
  month: { month: 'short', year: 'numeric' },
};

/** One figure over time, as SVG. It holds numbers and dates only. */
export function chartOf({ timeline, step }: Report, name: keyof Figures, title: string): string {
  const values = timeline.map((point) => point[name]);
  const tick = roundUp(Math.max(...values) / 3);
  const ticks = Math.max(1, Math.ceil(Math.max(...values) / tick));
  const floor = HEIGHT - BOTTOM;
  const heightOf = (value: number): number => (value / (tick * ticks)) * (floor - TOP);
  const grid = Array.from({ length: ticks + 1 }, (_, index) => {
    const y = (floor - heightOf(index * tick)).toFixed(1);
    const label = (index * tick).toLocaleString('en-US', { notation: 'compact' });
    return `<path d="M${LEFT} ${y}H${WIDTH}"/><text x="${LEFT - 8}" y="${y}" dy="4" text-anchor="end">${label}</text>`;
  });
  const slot = (WIDTH - LEFT) / values.length;
  const width = Math.min(slot * 0.72, 56);
  const bars = values.map((value, index) => {
    const middle = LEFT + (index + 0.5) * slot;
    const height = value === 0 ? 0 : Math.max(1.5, heightOf(value));
    const date = dateOf(timeline[index]!.time, LABELS[step]);
    const box = `x="${(middle - width / 2).toFixed(1)}" y="${(floor - height).toFixed(1)}" width="${width.toFixed(1)}"`;
    const isLabelled = index % Math.ceil(values.length / MOST_LABELS) === 0 && middle < WIDTH - 24;
    const label = isLabelled
      ? `<text x="${middle.toFixed(1)}" y="${HEIGHT - 6}" text-anchor="middle">${date}</text>`
      : '';
    return `<rect ${box} height="${height.toFixed(1)}" rx="1.5"><title>${date}: ${figure(value)}</title></rect>${label}`;
  });
  return `<svg class="${name}" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">${[...grid, ...bars].join('')}</svg>`;
}

/** To 1, 2 or 5 times a power of ten. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, value)));
  return [1, 2, 5, 10].find((factor) => factor * power >= value)! * power;
}
