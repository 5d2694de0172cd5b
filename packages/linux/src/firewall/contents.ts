import { SECOND, type Context, type Entry, type Network } from '@merlon/core';
import { Pins } from './pins.js';
import { inParts } from './upkeep.js';

/** Up to this many entries, all are read every time. */
const FEW = 2000;
/** With more, a reading is followed by a pause this many times as long: if there is reason to look, and if not. */
const REST = { soon: 25, later: 500 };
/** An entry this near its end may be gone already. */
const SLACK = 2 * SECOND;
const MOST_LOOKUPS = 500;
/** How long a last reading of the counters may take: as a rule, and with many entries once the daemon runs. */
const LAST_LOOK = { usual: SECOND, repair: 20, stop: 100 };

export interface Member {
  network: Network;
  packets: number;
  /** Milliseconds until it times out. */
  left: number;
  /** An exception, not a ban. */
  isException?: boolean;
}

export type VisitMember = (set: string, member: Member) => void;

export type Lookup = [set: string, entry: Entry];

export interface SetReader {
  /** Visits what these sets hold. A set that is gone holds nothing. Gives false if it had to be put off. */
  read(sets: readonly string[], visit: VisitMember, signal: AbortSignal): Promise<boolean>;
  /** For a kernel whose listings can skip members: asks for these one by one, and gives some that are missing. */
  lookUp?(lookups: readonly Lookup[]): Promise<Lookup[]>;
}

type Sets = Map<string, Map<Network['key'], Entry>>;

/** What a firewall's sets were given. One reading of the kernel both checks that and counts each entry's packets. */
export class Contents {
  readonly pins: Pins;
  readonly #reader: SetReader;
  readonly #context: Pick<Context, 'clock' | 'status'>;
  #sets: Sets | undefined;
  #changing: readonly Entry[] = [];
  #changes = 0;
  /** A check under way, with the networks that were being changed at some time since it began. */
  readonly #checks = new Set<{ unsettled: Set<Network['key']>; abort: AbortController; done: Promise<unknown> }>();
  #isRenewing = false;
  #isDoubted = false;
  #last = { time: -Infinity, cost: 0 };
  /** It stands until the sets are made anew, so that a second look takes no time. */
  #fault: string | undefined;

  constructor(reader: SetReader, context: Pick<Context, 'clock' | 'status' | 'state' | 'signal'>) {
    this.pins = new Pins(context.state);
    this.#reader = reader;
    this.#context = context;
    context.signal.addEventListener('abort', () => this.#checks.forEach(({ abort }) => abort.abort()));
  }

  /** Whether there are too many to read every time. */
  get isLarge(): boolean {
    return [...(this.#sets?.values() ?? [])].reduce((sum, { size }) => sum + size, 0) > FEW;
  }

  of(set: string): ReadonlyMap<Network['key'], Entry> {
    return this.#sets?.get(set) ?? new Map();
  }

  /** Call it once the kernel has taken these, each with a counter of zero. */
  add(set: string, entries: readonly Entry[]): void {
    for (const entry of entries) this.pins.forget(set, entry);
    if (this.#sets) fill(this.#sets, set, entries);
  }

  remove(set: string, entries: readonly Entry[]): void {
    const held = this.#sets?.get(set);
    for (const entry of entries) if (held?.delete(entry.network.key)) this.pins.forget(set, entry);
  }

  /** Call it once a set has been deleted, or refused. */
  drop(set: string): void {
    this.#sets?.delete(set);
  }

  /** Runs a change, whose entries an overlapping check passes over. */
  async during<T>(entries: readonly Entry[], change: () => Promise<T>): Promise<T> {
    this.#changing = entries;
    this.#changes += entries.length;
    for (const { unsettled } of this.#checks) for (const { network } of entries) unsettled.add(network.key);
    return await change().finally(() => (this.#changing = []));
  }

  /**
   * Runs a change that makes the sets anew with these entries, or with none deletes them. Read the totals first: if
   * they show new packets, the old sets' counters get a last look.
   */
  async renew<T>(
    wanted: Iterable<{ name: string; entries: readonly Entry[] }> | undefined,
    change: () => Promise<T>,
  ): Promise<T> {
    const sets: Sets = new Map();
    for (const { name, entries } of wanted ?? []) fill(sets, name, entries);
    this.#isRenewing = true;
    try {
      // A set that is being listed cannot be swapped.
      for (const { abort } of this.#checks) abort.abort();
      await Promise.all(Array.from(this.#checks, ({ done }) => done));
      if (this.pins.owed > 0) {
        const signal = AbortSignal.timeout(LAST_LOOK[!this.isLarge ? 'usual' : wanted ? 'repair' : 'stop']);
        await this.#read(this.#sets ?? sets, new Set(), signal).catch(() => {});
      }
      const result = await change();
      this.pins.forgetAll();
      this.#sets = wanted && sets;
      this.#fault = undefined;
      return result;
    } finally {
      this.#isRenewing = false;
    }
  }

  /** Whether these sets have about as many members as they should. */
  async agreesWith(sets: readonly string[], count: () => Promise<(number | undefined)[]>): Promise<boolean> {
    const before = this.#changes - this.#changing.length;
    const counts = await count();
    const [leeway, soon] = [this.#changes - before, this.#context.clock.now() + SLACK];
    return sets.every((name, at) => {
      const held = this.of(name);
      let lacking = held.size - (counts[at] ?? NaN);
      if (lacking < -leeway) return false;
      if (lacking > leeway) for (const { until } of held.values()) if (until <= soon) lacking--;
      return lacking <= leeway;
    });
  }

  /** Says that someone may have changed the sets, so that they are read soon. */
  doubt(): void {
    this.#isDoubted = true;
  }

  /** Read the totals first. `isAmiss` has even large sets read at once. */
  async findFault(isAmiss = false): Promise<string | undefined> {
    const sets = this.#sets;
    if (this.#fault !== undefined || !sets || this.#isRenewing) return this.#fault;
    const unsettled = new Set(this.#changing.map(({ network }) => network.key));
    const abort = new AbortController();
    const checking = this.#check(sets, unsettled, abort.signal, isAmiss);
    const check = { unsettled, abort, done: checking.catch(() => {}) };
    this.#checks.add(check);
    try {
      return (this.#fault = await checking);
    } catch (error) {
      if (abort.signal.aborted) return undefined;
      throw error;
    } finally {
      this.#checks.delete(check);
    }
  }

  async #check(
    sets: Sets,
    unsettled: Set<Network['key']>,
    signal: AbortSignal,
    isAmiss: boolean,
  ): Promise<string | undefined> {
    const { clock, status } = this.#context;
    const start = performance.now();
    const pace = this.#isDoubted || this.pins.owed > 0 ? 'soon' : 'later';
    const rest = this.#last.cost * REST[pace];
    if (isAmiss || !this.isLarge || Math.abs(clock.now() - this.#last.time) >= rest) {
      const wasDoubted = this.#isDoubted;
      this.#isDoubted = false;
      const found = await this.#read(sets, unsettled, signal).finally(() => signal.aborted || this.pins.release());
      this.#last = { time: clock.now(), cost: performance.now() - start };
      if (found) return found.stranger ?? (await this.#confirm(found.unseen, unsettled));
      status.count('full checks put off');
      this.#isDoubted ||= wasDoubted;
    }
    return this.#isDoubted && this.#reader.lookUp ? await this.#confirm(this.#samples(sets), unsettled) : undefined;
  }

  async #read(
    sets: Sets,
    unsettled: Set<Network['key']>,
    signal: AbortSignal,
  ): Promise<{ stranger?: string; unseen: Lookup[] } | undefined> {
    const names = [...sets.keys()];
    const seen = new Map(names.map((name) => [name, new Set<Network['key']>()]));
    let stranger: string | undefined;
    const visit: VisitMember = (set, { network, packets, left, isException }) => {
      const { key } = network;
      if (unsettled.has(key)) return;
      const entry = isException ? undefined : sets.get(set)?.get(key);
      if (entry) {
        seen.get(set)?.add(key);
        this.pins.pin(set, entry, packets);
      } else if (left > SLACK) stranger ??= `${network.toString()} in set ${set} is not Merlon's`;
    };
    if (!(await this.#reader.read(names, visit, signal))) return undefined;
    const unseen: Lookup[] = [];
    for (const [name, keys] of seen)
      await inParts(sets.get(name) ?? [], ([key, entry]) => keys.has(key) || unseen.push([name, entry]), signal);
    return { stranger, unseen };
  }

  /** The oldest live entry of each set. If that is there, the set was not emptied. */
  #samples(sets: Sets): Lookup[] {
    const soon = this.#context.clock.now() + 2 * SLACK;
    return [...sets].flatMap(([name, entries]): Lookup[] => {
      for (const entry of entries.values()) if (entry.until > soon) return [[name, entry]];
      return [];
    });
  }

  async #confirm(candidates: Lookup[], unsettled: Set<Network['key']>): Promise<string | undefined> {
    const isDue = ([, { network, until }]: Lookup): boolean =>
      until > this.#context.clock.now() + SLACK && !unsettled.has(network.key);
    const due = candidates.filter(isDue);
    if (due.length === 0) return undefined;
    // Spread evenly, so that a long list is still tried from end to end.
    const lookups = due.filter((_, at) => at % Math.ceil(due.length / MOST_LOOKUPS) === 0);
    const missing = ((await this.#reader.lookUp?.(lookups)) ?? lookups).find(isDue);
    return missing && `${missing[1].network.toString()} is missing from set ${missing[0]}`;
  }
}

function fill(sets: Sets, name: string, entries: readonly Entry[]): void {
  const held = sets.get(name) ?? new Map<Network['key'], Entry>();
  for (const entry of entries) held.set(entry.network.key, entry);
  sets.set(name, held);
}
