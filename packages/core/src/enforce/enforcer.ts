import type { Network } from '../address/network.js';
import type { Ban, Entry } from '../api/bans.js';
import type { Context } from '../api/plugin.js';
import type { Blocker, Refusal } from '../api/stages.js';
import { messageOf } from '../errors.js';
import { isoTime } from '../ledger/describe.js';
import { every, withDeadline } from '../time/clock.js';
import { MINUTE, SECOND } from '../time/duration.js';
import { EntryTable, keyOf, type Key } from './entry-table.js';
import { PacketCollector, type OnPackets } from './packet-collector.js';

const VERIFY_INTERVAL = 4 * SECOND;
const SLOW = 15 * SECOND;

export interface BlockerStatus {
  name: string;
  summary: string;
  working: boolean;
  entries: number;
  repairs: number;
  lastRepair?: { time: string; cause: string };
}

/** Keeps one blocker in step with the ledger: it batches changes, re-reads the firewall and repairs it. */
export class Enforcer {
  readonly #blocker: Blocker;
  readonly #context: Context;
  readonly #packets: PacketCollector;
  readonly #table = new EntryTable();
  readonly #refused = new Map<Key, Refusal>();
  /** By key, the entries that are on trial, and why the firewall refused one. */
  readonly #trials = new Map<Key, string | undefined>();
  readonly #unsupported = new Set<string>();
  readonly #stopVerifying: () => void;
  #queue = Promise.resolve();
  #jobs = 0;
  #change: 'none' | 'due' | 'queued' = 'none';
  #verifying = false;
  #closed = false;
  #filledAt: number | undefined;
  #repairs = 0;
  #lastRepair: BlockerStatus['lastRepair'];
  /** Why the firewall cannot be reached, while that is so. */
  failure: string | undefined;

  constructor(blocker: Blocker, context: Context, onPackets: OnPackets) {
    this.#packets = new PacketCollector(blocker, this.#table, context.status, onPackets);
    this.#blocker = blocker;
    this.#context = context;
    this.#stopVerifying = every(context.clock, VERIFY_INTERVAL, () => void this.#verify());
    this.#schedule();
  }

  get status(): BlockerStatus {
    return {
      name: this.#context.name,
      summary: this.#blocker.summary,
      working: this.failure === undefined,
      entries: this.#table.size,
      repairs: this.#repairs,
      lastRepair: this.#lastRepair,
    };
  }

  canEnforce({ subject, action, ports }: Ban): boolean {
    const can = this.#blocker.capabilities;
    // Blocking all ports, or a whole address for one browser, would hit more than was asked.
    if ((ports && !can.ports) || (subject.browser !== undefined && !can.browsers)) return false;
    return can.actions.includes(action) || (action !== 'challenge' && can.actions.includes('drop'));
  }

  holds(ban: Ban): boolean {
    return this.failure === undefined && this.#table.has(ban);
  }

  /** Enforces a ban on these networks, in place of any that it had. */
  place(ban: Ban, networks: readonly Network[]): void {
    const action = this.#blocker.capabilities.actions.includes(ban.action) ? ban.action : 'drop';
    if (action !== ban.action && networks.length > 0 && !this.#unsupported.has(ban.action)) {
      this.#unsupported.add(ban.action);
      this.#context.log.warn(`It cannot ${ban.action}, so it drops instead.`);
    }
    this.#table.place(
      ban,
      networks.map((network) => ({ network, browser: ban.subject.browser, action, ports: ban.ports })),
    );
    // A failing firewall is tried on the verifying beat, not once for each ban.
    if (this.failure === undefined) this.#schedule();
  }

  /** Sends the changes made so far, without waiting for the end of this turn. */
  flush(): void {
    if (this.#change !== 'due') return;
    this.#change = 'queued';
    void this.#enqueue(() => {
      this.#change = 'none';
      return this.#filledAt === undefined || this.failure !== undefined ? this.#fill() : this.#sendChange();
    });
  }

  /** Waits for the changes made so far, and says what is wrong with them, if anything. */
  async settled(): Promise<string | undefined> {
    this.flush();
    await this.#queue;
    return this.failure ?? this.#refused.values().next().value?.reason;
  }

  /** Re-reads the firewall now, and says what was amiss with it, if anything. */
  async recheck(): Promise<string | undefined> {
    const repairs = this.#repairs;
    if (this.failure === undefined) await this.#check();
    return this.#repairs > repairs ? this.#lastRepair!.cause : this.settled();
  }

  /** Puts in a ban that the ledger knows nothing of, finds it, and takes it out. Says what failed, and tells no one else. */
  async prove(ban: Ban): Promise<string | undefined> {
    const { network } = ban.subject;
    const key = keyOf({ network, action: ban.action });
    this.#trials.set(key, undefined);
    this.place(ban, [network]);
    const goingIn = await this.#lookTwice();
    const refusal = this.#trials.get(key);
    this.place(ban, []);
    const comingOut = await this.#lookTwice();
    this.#trials.delete(key);
    return refusal ?? goingIn ?? comingOut;
  }

  async close({ keep }: { keep: boolean }): Promise<void> {
    this.#stopVerifying();
    await this.settled();
    this.#closed = true;
    try {
      if (!keep) await this.#call(this.#blocker.clear());
    } catch (error) {
      // A firewall that never let us in has nothing of ours to clear.
      if (this.#filledAt !== undefined) throw error;
    } finally {
      await this.#packets.collect();
    }
  }

  async #call<T>(work: Promise<T>): Promise<T> {
    const result = await withDeadline(this.#context.clock, 2 * MINUTE, 'it did not answer within 2m', work);
    if (!this.#closed) void this.#packets.collect();
    return result;
  }

  /** One call at a time, and at once if none is under way. */
  #enqueue(work: () => Promise<void>): Promise<void> {
    const run = async (): Promise<void> => {
      try {
        if (!this.#closed) await work();
      } catch (error) {
        this.failure = messageOf(error);
        this.#context.status.problem('firewall', `Bans are not being enforced: ${this.failure}`);
      } finally {
        this.#jobs--;
      }
    };
    return (this.#queue = this.#jobs++ === 0 ? run() : this.#queue.then(run));
  }

  // The changes of one turn go together. So do all that come while a call is under way.
  #schedule(): void {
    if (this.#change !== 'none') return;
    this.#change = 'due';
    queueMicrotask(() => this.flush());
  }

  async #sendChange(): Promise<void> {
    if (!this.#table.hasChanges) return;
    const change = this.#table.takeChange();
    if (this.#refused.size > 0)
      for (const entry of [...change.add, ...change.remove]) this.#refused.delete(keyOf(entry));
    try {
      this.#noteRefusals(await this.#tellIfSlow(this.#call(this.#blocker.apply(change))));
    } catch (error) {
      await this.#tellIfSlow(this.#repair(messageOf(error)));
    }
  }

  async #tellIfSlow<T>(work: Promise<T>): Promise<T> {
    const { clock, status } = this.#context;
    const cancel = clock.after(SLOW, () => status.problem('slow', 'Bans are waiting: the firewall does not answer.'));
    try {
      return await work;
    } finally {
      cancel();
      status.resolve('slow');
    }
  }

  async #fill(): Promise<void> {
    this.#table.takeChange();
    this.#refused.clear();
    this.#noteRefusals(await this.#call(this.#blocker.replace(this.#table.entries())));
    this.#filledAt = this.#context.clock.now();
    this.failure = undefined;
    this.#context.status.resolve('firewall');
    if (this.#table.hasChanges) this.#schedule();
  }

  async #repair(cause: string): Promise<void> {
    await this.#fill();
    this.#repairs++;
    this.#lastRepair = { time: isoTime(this.#context.clock.now()), cause };
    this.#context.notify({ type: 'trouble', summary: `The firewall was changed from outside, and repaired: ${cause}` });
  }

  #noteRefusals(refusals: readonly Refusal[]): void {
    for (const refusal of refusals) {
      const key = keyOf(refusal.entry);
      if (this.#trials.has(key)) this.#trials.set(key, refusal.reason);
      else this.#refused.set(key, refusal);
    }
    const [first] = this.#refused.values();
    if (!first) return this.#context.status.resolve('refused');
    const example = `${first.entry.network.toString()}: ${first.reason}`;
    this.#context.status.problem(
      'refused',
      `The firewall refused ${this.#refused.size} of its entries, such as ${example}`,
    );
  }

  async #verify(): Promise<void> {
    if (this.#verifying) return;
    if (this.failure !== undefined || this.#filledAt === undefined) return this.#schedule();
    this.#verifying = true;
    const { longestTimeout = Infinity } = this.#blocker.capabilities;
    if (this.#context.clock.now() - this.#filledAt > longestTimeout / 2) {
      await this.#enqueue(() => this.#fill());
    } else {
      await this.#check();
    }
    for (const { entry } of this.#refused.values()) this.#table.touch(entry);
    if (this.#table.hasChanges) this.#schedule();
    this.#verifying = false;
  }

  #check(): Promise<void> {
    return this.#onFault((fault) => this.#repair(fault));
  }

  async #lookTwice(): Promise<string | undefined> {
    let found: string | undefined;
    if (this.failure === undefined) await this.#onFault((fault) => void (found = fault));
    return this.failure ?? found;
  }

  async #onFault(handle: (fault: string) => void | Promise<void>): Promise<void> {
    this.flush();
    const queue = this.#queue;
    await queue;
    const seen = await this.#findFault(this.#table.entries());
    if (seen === undefined) return;
    // That look did not hold bans up, so if any came meanwhile it may have caught a change half made.
    const isSure = queue === this.#queue;
    await this.#enqueue(async () => {
      const entries = this.#table.entries();
      if (!isSure) await this.#sendChange();
      const fault = isSure ? seen : await this.#findFault(entries);
      if (fault !== undefined) await handle(fault);
    });
  }

  async #findFault(entries: readonly Entry[]): Promise<string | undefined> {
    const isRefused = (key: Key): boolean => this.#refused.has(key) || this.#trials.get(key) !== undefined;
    const held =
      this.#refused.size + this.#trials.size === 0 ? entries : entries.filter((entry) => !isRefused(keyOf(entry)));
    try {
      return await this.#call(this.#blocker.verify(held));
    } catch (error) {
      return messageOf(error);
    }
  }
}
