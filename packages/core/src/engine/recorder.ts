import type { Network } from '../address/network.js';
import type { Ban } from '../api/bans.js';
import type { Event } from '../api/events.js';
import type { State, Status } from '../api/plugin.js';
import type { Commit, History, Note, Store } from '../api/store.js';
import { messageOf } from '../errors.js';
import { detach } from '../text/hostile.js';
import { withDeadline, type Cancel, type Clock } from '../time/clock.js';
import { SECOND } from '../time/duration.js';
import { historyFrom } from './history.js';
import { NO_STATE, StateTable } from './state-table.js';

const USUAL_DELAY = 250;
// Long enough for the firewall to be told first.
const BAN_DELAY = 20;
const RETRY_DELAY = 5 * SECOND;
const MOST_WAITING = 100_000;
const LONGEST_EVIDENCE = 1000;
const LONGEST_NAME = 256;

/** Gathers events, bans and state, and commits them together, so that a crash neither loses nor doubles any. */
export class Recorder {
  /** Its answers take in all that was recorded so far. */
  readonly history: History = historyFrom(() => this.commit().then(() => this.#store));
  readonly #tables = new Map<string, StateTable>();
  readonly #savers = new Set<() => void>();
  readonly #clock: Clock;
  readonly #status: Status;
  readonly #keepsState: boolean;
  readonly #countryOf: (network: Network) => string | undefined;
  #store: Store | undefined;
  #events: Event[] = [];
  #bans = new Set<Ban>();
  #notes: Note[] = [];
  #packets: Commit['packets'][number][] = [];
  #timer: { due: number; cancel: Cancel } | undefined;
  #committing = Promise.resolve();
  /** Why the last commit failed, if it did. */
  failure: string | undefined;

  constructor(clock: Clock, status: Status, keepsState: boolean, countryOf: (network: Network) => string | undefined) {
    this.#clock = clock;
    this.#status = status;
    this.#keepsState = keepsState;
    this.#countryOf = countryOf;
  }

  /** Gives the bans that were in force. */
  async open(store: Store): Promise<Ban[]> {
    const { bans, state } = await store.load();
    for (const { owner, key, json } of state) this.#table(owner).restore(key, json!);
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
    const room = Math.max(0, MOST_WAITING - this.#events.length);
    for (const event of events.slice(0, room)) {
      const previous = this.#events.at(-1);
      this.#events.push({
        ...event,
        user: clip(event.user, LONGEST_NAME),
        site: clip(event.site, LONGEST_NAME),
        country: previous?.address === event.address ? previous.country : this.#countryOf(event.address),
        evidence: clip(event.evidence, LONGEST_EVIDENCE),
      });
    }
    if (events.length > room) this.#status.count('events not stored', events.length - room);
    this.#commitWithin(this.#events.length > MOST_WAITING / 10 ? 0 : USUAL_DELAY);
  }

  addBan(ban: Ban, cause?: Event): void {
    if (!this.#store) return;
    const country = ban.ended || ban.facts ? undefined : this.#countryOf(ban.subject.network);
    if (cause ?? country) {
      const [user, site] = [clip(cause?.user, LONGEST_NAME), clip(cause?.site, LONGEST_NAME)];
      ban.facts = { kind: cause?.kind, user, site, country };
    }
    this.#bans.add(ban);
    this.#commitWithin(BAN_DELAY);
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
    this.#timer?.cancel();
    this.#store = undefined;
  }

  #table(owner: string): StateTable {
    const table = this.#tables.get(owner) ?? new StateTable(owner, () => this.#commitWithin(USUAL_DELAY));
    this.#tables.set(owner, table);
    return table;
  }

  #commitWithin(wanted: number): void {
    const delay = this.failure === undefined ? wanted : RETRY_DELAY;
    const due = performance.now() + delay;
    if (this.#timer && this.#timer.due <= due) return;
    this.#timer?.cancel();
    this.#timer = { due, cancel: this.#clock.after(delay, () => void this.commit()) };
  }

  async #write(): Promise<void> {
    for (const save of this.#savers) save();
    this.#timer?.cancel();
    this.#timer = undefined;
    const state = [...this.#tables].flatMap(([owner, table]) =>
      table.takeChanges((error) =>
        this.#status.problem(owner, `${owner} keeps state that is not JSON: ${messageOf(error)}`),
      ),
    );
    const commit = { events: this.#events, bans: [...this.#bans], notes: this.#notes, packets: this.#packets, state };
    if (!this.#store || Object.values(commit).every(({ length }) => length === 0)) return;
    this.#events = [];
    this.#bans = new Set();
    this.#notes = [];
    this.#packets = [];
    try {
      await withDeadline(this.#clock, 30 * SECOND, 'the store did not answer within 30s', this.#store.commit(commit));
      this.failure = undefined;
      this.#status.resolve('store');
    } catch (error) {
      this.failure = messageOf(error);
      this.#events = commit.events.concat(this.#events);
      this.#notes = commit.notes.concat(this.#notes);
      this.#packets = commit.packets.concat(this.#packets);
      // Bans in force must be stored. Those that are over are only history, and give way.
      const kept =
        commit.bans.length > MOST_WAITING ? commit.bans.filter((ban) => ban.ended?.cause !== 'expired') : commit.bans;
      if (kept.length < commit.bans.length)
        this.#status.count('ended bans not stored', commit.bans.length - kept.length);
      this.#bans = new Set([...kept, ...this.#bans]);
      for (const { owner, key } of state) this.#table(owner).touch(key);
      this.#commitWithin(RETRY_DELAY);
      this.#status.problem('store', `Nothing can be saved, so a restart would lose new bans: ${this.failure}`);
    }
  }
}

function clip(text: string | undefined, length: number): string | undefined {
  // Databases refuse a NUL, or cut the text at it.
  return text && detach(text.slice(0, length).replaceAll('\0', '\ufffd'));
}
