import type { Metrics } from '../api/control.js';
import type { Notice } from '../api/events.js';
import type { Status } from '../api/plugin.js';
import { messageOf } from '../errors.js';
import { isoTime } from '../ledger/describe.js';
import type { Clock } from '../time/clock.js';

export interface Problem {
  plugin: string;
  message: string;
  since: string;
}

const MOST_PROBLEMS = 100;
const MOST_FIGURES = 1000;

/** Holds what one plugin, or the core, has to say in `status`. */
export class StatusBoard implements Status {
  readonly #plugin: string;
  readonly #clock: Clock;
  readonly #notify: (notice: Notice) => void;
  readonly #lines: (() => string)[] = [];
  readonly #counts = new Map<string, number>();
  readonly #gauges = new Map<string, () => number>();
  readonly #problems = new Map<string, Problem>();

  constructor(plugin: string, clock: Clock, notify: (notice: Notice) => void) {
    this.#plugin = plugin;
    this.#clock = clock;
    this.#notify = notify;
  }

  describe(line: () => string): void {
    this.#lines.push(line);
  }

  count(name: string, amount = 1): void {
    const key = this.#counts.size < MOST_FIGURES || this.#counts.has(name) ? name : 'others';
    this.#counts.set(key, (this.#counts.get(key) ?? 0) + amount);
  }

  gauge(name: string, read: () => number): void {
    this.#gauges.set(name, read);
  }

  problem(key: string, message: string): void {
    const known = this.#problems.get(key);
    if (known) {
      known.message = message;
    } else if (this.#problems.size >= MOST_PROBLEMS) {
      this.count('problems not shown');
    } else {
      const time = this.#clock.now();
      this.#problems.set(key, { plugin: this.#plugin, message, since: isoTime(time) });
      this.#notify({ type: 'trouble', time, plugin: this.#plugin, summary: message });
    }
  }

  resolve(key: string): void {
    const known = this.#problems.get(key);
    if (!known) return;
    this.#problems.delete(key);
    this.#notify({
      type: 'recovery',
      time: this.#clock.now(),
      plugin: this.#plugin,
      summary: `Resolved: ${known.message}`,
    });
  }

  figuresByKind(): Metrics['figures'][number] {
    const gauges = Object.entries(this.read().figures).filter(([name]) => this.#gauges.has(name));
    return { plugin: this.#plugin, counts: Object.fromEntries(this.#counts), gauges: Object.fromEntries(gauges) };
  }

  read(): { name: string; lines: string[]; figures: Record<string, number>; problems: Problem[] } {
    let lines: string[] = [];
    const figures = new Map(this.#counts);
    try {
      lines = this.#lines.map((line) => line());
      for (const [name, read] of this.#gauges) figures.set(name, read());
    } catch (error) {
      this.problem('status', `It could not give its status: ${messageOf(error)}`);
    }
    return { name: this.#plugin, lines, figures: Object.fromEntries(figures), problems: [...this.#problems.values()] };
  }
}
