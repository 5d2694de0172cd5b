import type { Network } from '../address/network.js';
import type { Ban } from '../api/bans.js';
import type { Event } from '../api/events.js';
import type { State, Status } from '../api/plugin.js';
import type { Commit, History, Note, Store } from '../api/store.js';
import { messageOf } from '../errors.js';
import { withDeadline, type Cancel, type Clock } from '../time/clock.js';
import { SECOND } from '../time/duration.js';
import { historyFrom } from './history.js';
import type { Rush } from './rush.js';
import { NO_STATE, StateTable } from './state-table.js';
import { clip, LONGEST_EVIDENCE, LONGEST_NAME, WaitingEvents } from './waiting-events.js';

const USUAL_DELAY = 250;
// Long enough for the firewall to be told first.
const BAN_DELAY = 20;
const RETRY_DELAY = 5 * SECOND;
const BUSY_EVENTS = 100;
const MOST_WAITING = 60_000;
// So many are not kept waiting for a calm moment.
const MANY_EVENTS = 30_000;

/** Gathers events, bans and state, and commits them together, so that a crash neither loses nor doubles any. */
export class Recorder {
  /** Its answers take in all that was recorded so far. */
  readonly history: History = historyFrom(() => this.commit().then(() => this.#store));
  readonly #tables = new Map<string, StateTable>();
  readonly #savers = new Set<() => void>();
  readonly #clock: Clock;
  readonly #rush: Rush;
  readonly #status: Status;
  readonly #keepsState: boolean;
  readonly #countryOf: (network: Network) => string | undefined;
  readonly #events: WaitingEvents;
  #store: Store | undefined;
  #bans = new Set<Ban>();
  #notes: Note[] = [];
  #packets: Commit['packets'][number][] = [];
  #timer: { due: number; cancel: Cancel } | undefined;
  #committing = Promise.resolve();
  #writing: Commit | undefined;
  #isBusy = false;
  /** Why the last commit failed, if it did. */
  failure: string | undefined;

  constructor(
    clock: Clock,
    rush: Rush,
    status: Status,
    keepsState: boolean,
    countryOf: (network: Network) => string | undefined,
  ) {
    this.#clock = clock;
    this.#rush = rush;
    this.#status = status;
    this.#keepsState = keepsState;
    this.#countryOf = countryOf;
    this.#events = new WaitingEvents(countryOf);
  }

  /** Gives the bans that were in force. `inForce` is asked if the store loses them. */
  async open(store: Store, inForce: () => Ban[]): Promise<Ban[]> {
    const { bans, state } = await store.load(() => this.#recordAgain(inForce()));
    for (const { owner, key, json } of state) {
      try {
        this.#table(owner).restore(key, json!);
      } catch {
        this.#status.problem(`damaged ${owner}`, `Some of the stored state of ${owner} is damaged, and was left out.`);
      }
    }
    this.#store = store;
    return bans;
  }

  /** `signal` ends the owner's `beforeCommit` calls. */
  stateOf(owner: string, signal?: AbortSignal): State {
    if (!this.#keepsState) return NO_STATE;
    return this.#table(owner).view((save) => {
      this.#savers.add(save);
      signal?.addEventListener('abort', () => {
        if (this.#savers.delete(save)) save();
      });
    });
  }

  addEvents(events: readonly Event[]): void {
    if (!this.#store) return;
    const room = Math.max(0, MOST_WAITING - this.#events.size - (this.#writing?.events.length ?? 0));
    if (room > 0) this.#events.add(events.slice(0, room), this.#bans.size > 0);
    if (events.length > room) this.#status.count('events not stored', events.length - room);
    this.#commitWithin(this.#isFilling ? 0 : USUAL_DELAY);
  }

  addBan(ban: Ban, cause?: Event): void {
    if (!this.#store) return;
    const country = ban.ended || ban.facts ? undefined : this.#countryOf(ban.subject.network);
    if (cause ?? country) {
      const user = clip(cause?.user, LONGEST_NAME);
      ban.facts = { kind: cause?.kind, user, site: clip(cause?.site, LONGEST_NAME), country };
    }
    this.#bans.add(ban);
    this.#commitWithin(this.#isBusy ? USUAL_DELAY : BAN_DELAY);
  }

  addNote(note: Note): void {
    if (!this.#store) return;
    if (this.#notes.length >= MOST_WAITING) return this.#status.count('notes not stored');
    this.#notes.push({ ...note, by: clip(note.by, LONGEST_NAME)!, text: clip(note.text, LONGEST_EVIDENCE) });
    this.#commitWithin(USUAL_DELAY);
  }

  addPackets(packets: Omit<Commit['packets'][number], 'time'>): void {
    if (!this.#store) return;
    const [time, last] = [this.#clock.now(), this.#packets.at(-1)];
    // While the store fails, the time and facts of a count give way, and not the count.
    if (this.#packets.length < MOST_WAITING) this.#packets.push({ ...packets, time });
    else if (last!.rule === undefined) last!.count += packets.count;
    else this.#packets.push({ time, count: packets.count });
    this.#commitWithin(USUAL_DELAY);
  }

  /** Never rejects: what could not be stored waits for the next try, and `status` says so. */
  commit(): Promise<void> {
    return (this.#committing = this.#committing.then(() => this.#write()));
  }

  async close(): Promise<void> {
    await this.commit();
    // The store may have asked to be refilled in that very commit.
    if (this.#timer && this.failure === undefined) await this.commit();
    this.#timer?.cancel();
    this.#store = undefined;
  }

  get #isFilling(): boolean {
    return this.#events.size > MANY_EVENTS;
  }

  #table(owner: string): StateTable {
    const table = this.#tables.get(owner) ?? new StateTable(owner, () => this.#commitWithin(USUAL_DELAY));
    this.#tables.set(owner, table);
    return table;
  }

  #commitWithin(wanted: number): void {
    const delay = this.failure === undefined ? wanted : RETRY_DELAY;
    const due = performance.now() + delay;
    if (this.#timer && this.#timer.due <= due && delay > 0) return;
    this.#timer?.cancel();
    const commit = (): void => void (this.#timer === timer && this.commit());
    const timer = {
      due,
      cancel: this.#clock.after(delay, () => (this.#isFilling ? commit() : this.#rush.whenCalm(commit))),
    };
    this.#timer = timer;
  }

  async #write(): Promise<void> {
    for (const save of this.#savers) save();
    this.#timer?.cancel();
    this.#timer = undefined;
    // A commit that is late may still succeed, so it is neither sent again nor overtaken.
    if (this.#writing) return this.#shedBans();
    const state = [...this.#tables].flatMap(([owner, table]) =>
      table.takeChanges((error) =>
        this.#status.problem(owner, `${owner} keeps state that is not JSON: ${messageOf(error)}`),
      ),
    );
    const commit = {
      events: this.#events.take(),
      bans: [...this.#bans],
      notes: this.#notes,
      packets: this.#packets,
      state,
    };
    if (!this.#store || Object.values(commit).every(({ length }) => length === 0)) return;
    // In a flood each moment has a ban, and each commit has all the plugins save their state.
    this.#isBusy = commit.events.length > BUSY_EVENTS;
    this.#bans = new Set();
    this.#notes = [];
    this.#packets = [];
    const sent = this.#send(this.#store, commit);
    await withDeadline(this.#clock, 30 * SECOND, 'the store did not answer within 30s', sent).catch(this.#fail);
  }

  async #send(store: Store, commit: Commit): Promise<void> {
    this.#writing = commit;
    try {
      await store.commit(commit);
      const wasLate = this.failure !== undefined;
      this.failure = undefined;
      this.#status.resolve('store');
      if (wasLate) this.#commitWithin(0);
    } catch (error) {
      this.#fail(error);
      this.#events.putBack(commit.events);
      this.#notes = commit.notes.concat(this.#notes);
      this.#packets = commit.packets.concat(this.#packets);
      this.#bans = new Set([...commit.bans, ...this.#bans]);
      this.#shedBans();
      for (const { owner, key } of commit.state) this.#table(owner).touch(key);
      this.#commitWithin(RETRY_DELAY);
    } finally {
      this.#writing = undefined;
    }
  }

  readonly #fail = (error: unknown): void => {
    this.failure = messageOf(error);
    this.#status.problem('store', `Nothing can be saved, so a restart would lose new bans: ${this.failure}`);
  };

  // Bans in force must be stored. Those that are over are only history, and give way.
  #shedBans(): void {
    const { size } = this.#bans;
    if (size <= MOST_WAITING) return;
    for (const ban of this.#bans) if (ban.ended?.cause === 'expired') this.#bans.delete(ban);
    if (this.#bans.size < size) this.#status.count('ended bans not stored', size - this.#bans.size);
  }

  #recordAgain(inForce: Ban[]): void {
    for (const ban of inForce) if (ban.list === undefined) this.#bans.add(ban);
    for (const table of this.#tables.values()) table.touchAll();
    this.#commitWithin(0);
  }
}
