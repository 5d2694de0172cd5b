import { printable } from '@merlon/core';
import type { Context, Detector, Event, Explanation, Lines, Records, Report } from '@merlon/core';
import { explain, Reader, type Failure, type Reading } from './filter/reader.js';
import type { Watch } from './plan.js';
import { Routes, type Route } from './routes.js';

const MOST_ORIGINS = 5000;
const STARTS = 'starts';

/** The jails that share a filter read each line once. */
interface Share {
  reader: Reader;
  routes: Route[];
}

/** Runs each log through the filters of its jails, and reports a failure once for each jail. */
export class JailDetector implements Detector {
  readonly services: string[];
  readonly #context: Context;
  readonly #routes: Routes;
  readonly #origins = new Map<string, Share[]>();
  /** When each jail first ran, for `tail`. */
  readonly #starts: Map<string, number>;

  constructor(context: Context, watches: Watch[]) {
    this.services = watches.map(({ name }) => name);
    this.#context = context;
    this.#routes = new Routes(watches);
    const saved = context.state.get<{ version: number; starts: [string, number][] }>(STARTS);
    const known = new Map(saved?.version === 1 ? saved.starts : []);
    this.#starts = new Map(this.services.map((name) => [name, known.get(name) ?? context.clock.now()]));
    context.state.set(STARTS, { version: 1, starts: [...this.#starts] });
  }

  detect(records: Records, report: Report): number {
    if (records.type !== 'lines') return 0;
    return Math.max(0, ...this.#read(records, report).map(([, { understood }]) => understood));
  }

  explain(lines: Lines, report: Report): Explanation[] {
    const outcome = 'no failregex of a fail2ban filter fits it';
    const all = lines.text
      .split('\n', lines.count)
      .map((line): Explanation => ({ line, message: line, envelope: {}, outcome }));
    for (const [{ routes }, reading] of this.#read(lines, report).reverse())
      for (const [index, explanation] of explain(reading, routes[0]!.watch.name)) all[index] = explanation;
    return all;
  }

  reached(origin: string): number | undefined {
    const times = this.#origins.get(origin)?.flatMap(({ reader }) => reader.reached ?? []) ?? [];
    return times.length > 0 ? Math.max(...times) : undefined;
  }

  finish(origin: string): void {
    this.#origins.delete(origin);
  }

  #read(lines: Lines, report: Report): [Share, Reading][] {
    const readings = this.#sharesOf(lines).map((share): [Share, Reading] => [share, share.reader.read(lines)]);
    const events: Event[] = [];
    for (const [{ routes }, { failures, tooSlow }] of readings) {
      if (tooSlow > 0) this.#reportTooSlow(routes[0]!.watch.name, tooSlow);
      for (const failure of failures)
        for (const route of routes)
          if (this.#counts(failure, route, lines)) events.push(eventOf(failure, route, lines));
    }
    if (readings.length > 1) events.sort((a, b) => a.time - b.time);
    for (const event of events) report(event);
    return readings;
  }

  /** As in fail2ban, backlog from before a jail's findtime is over and done with. */
  #counts({ time }: Failure, { watch: { name, jail }, tail }: Route, { live }: Lines): boolean {
    const { mode, clock, status } = this.#context;
    if (live || mode === 'scan') return true;
    if (time === undefined) status.count('old failures with no time stamp');
    if (time === undefined || !jail) return time !== undefined;
    return time >= clock.now() - jail.findtime && (!tail || time >= this.#starts.get(name)!);
  }

  #reportTooSlow(name: string, count: number): void {
    const { status } = this.#context;
    status.count('lines too slow to match', count);
    const fix = 'Take out loops within loops, and .* in a pattern with a back-reference.';
    status.problem(`slow ${name}`, `${printable(name)}: a pattern backtracks so much that lines are skipped. ${fix}`);
  }

  #sharesOf(lines: Lines): Share[] {
    const { origin, service } = lines;
    const known = this.#origins.get(origin);
    if (known) return known;
    const { mode, status } = this.#context;
    const shares: Share[] = [];
    for (const route of mode === 'scan' ? this.#routes.inScan(origin, service) : this.#routes.inDaemon(origin)) {
      const { filter, jail, awaiting } = route.watch;
      if (awaiting && mode === 'run') status.resolve(awaiting);
      const share = shares.find(
        ({ routes: [first] }) => first!.watch.filter === filter && first!.watch.jail?.zone === jail?.zone,
      );
      if (share) share.routes.push(route);
      else shares.push({ reader: new Reader(filter, jail?.zone, lines, status), routes: [route] });
    }
    if (this.#origins.size >= MOST_ORIGINS) this.#origins.delete(this.#origins.keys().next().value!);
    this.#origins.set(origin, shares);
    return shares;
  }
}

function eventOf({ hit, address, user, time }: Failure, { watch }: Route, lines: Lines): Event {
  return {
    time: time ?? lines.time,
    service: watch.name,
    rule: hit.pattern.name,
    kind: 'auth',
    address,
    user,
    count: 1,
    evidence: hit.line.slice(0, -1),
    origin: lines.origin,
    line: lines.firstLine === undefined ? undefined : lines.firstLine + hit.index,
  };
}
