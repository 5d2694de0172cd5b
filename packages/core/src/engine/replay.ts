import type { Ban } from '../api/bans.js';
import type { Event } from '../api/events.js';
import type { Lines, Records } from '../api/records.js';
import type { Explanation } from '../api/stages.js';
import { systemClock } from '../time/clock.js';
import { Engine, type EngineOptions } from './engine.js';

/** The engine on the log's time. It opens no store, runs no source and touches no firewall. */
export class Replay extends Engine {
  /** Hears of each ban as it begins, and again when it has ended. Those in shadow too. */
  onBan: (ban: Ban) => void = () => {};
  readonly #time: { now: number };
  readonly #listedSeen = new Set<Ban>();
  #hasLists = false;

  private constructor(options: Omit<EngineOptions, 'clock'>) {
    const time = { now: 0 };
    super({ ...options, clock: { ...systemClock, now: () => time.now } }, 'scan', true);
    this.#time = time;
  }

  static async start(options: Omit<EngineOptions, 'clock'>): Promise<Replay> {
    const replay = new Replay(options);
    await replay.protectAll();
    const instances = options.config.plugins.map((loaded) => replay.instantiate(loaded));
    await replay.plugins.add(instances, replay, () => {});
    return replay;
  }

  /** The names that a scan can be told to take its files for. */
  get services(): string[] {
    return this.plugins.instances.flatMap(({ stages }) => stages.detector.flatMap(({ services = [] }) => services));
  }

  /** Whether a plugin did not start or threw, so that the result may be incomplete. */
  get hasFailed(): boolean {
    return this.plugins.instances.some(
      ({ failure, status }) => failure !== undefined || 'faults' in status.read().figures,
    );
  }

  detect(records: Records): Event[] {
    return this.askDetectors((detector, report) => detector.detect(records, report));
  }

  /** Like `detect`, and also gives for each line the account of the detector that got furthest with it. */
  explain(lines: Lines): { events: Event[]; explanations: Explanation[] } {
    const explanations: Explanation[] = [];
    const progress = (account?: Explanation): number => (account ? (account.rule ? 2 : account.service ? 1 : 0) : -1);
    const events = this.askDetectors((detector, report) => {
      if (!detector.explain) detector.detect(lines, report);
      for (const [index, account] of detector.explain?.(lines, report).entries() ?? []) {
        if (progress(account) > progress(explanations[index])) explanations[index] = account;
      }
    });
    return { events, explanations };
  }

  /** Waits for the detectors that answer later, and gives what they found. */
  async settle(): Promise<Event[]> {
    const answers: Promise<void>[] = [];
    const events = this.askDetectors((detector, report) => {
      const answer = detector.settle?.(report);
      if (answer) answers.push(answer);
      // Handed on, so that a failure is reported under the plugin's name.
      return answer;
    });
    await Promise.allSettled(answers);
    return events;
  }

  /** Gives what detectors were still holding back for an origin. */
  finish(origin: string): Event[] {
    return this.askDetectors((detector, report) => detector.finish?.(origin, report));
  }

  /** The latest time that any detector has read in an origin. */
  reached(origin: string): number {
    let latest = -Infinity;
    this.askDetectors((detector) => (latest = Math.max(latest, detector.reached?.(origin) ?? latest)));
    return latest;
  }

  /** Says how far all files have been read, and gives what detectors conclude from that. */
  advance(time: number): Event[] {
    return this.askDetectors((detector, report) => detector.advance?.(time, report));
  }

  override decide(events: readonly Event[]): void {
    if (events.length === 0) return;
    this.#time.now = events[0]!.time;
    this.ledger.expire(this.#time.now);
    if (this.#hasLists) for (const event of events) this.#noteListed(event);
    super.decide(events);
  }

  async close(): Promise<void> {
    this.announcer.flush();
    await this.plugins.remove(this.plugins.instances, { keep: true });
  }

  protected onLedgerChange(ban: Ban): void {
    if (ban.list !== undefined) this.#hasLists = true;
    else this.onBan(ban);
  }

  // Of a deny list, only the entries that someone in the log runs into are news.
  #noteListed({ address, time }: Event): void {
    for (const ban of this.ledger.overlapping(address)) {
      if (ban.list === undefined || this.#listedSeen.has(ban) || this.guard.protects(address) !== undefined) continue;
      this.#listedSeen.add(ban);
      this.onBan({ ...ban, from: time });
    }
  }

  protected onGuardChange(): void {}
}
