import { setImmediate } from 'node:timers/promises';
import type { Status } from '../api/plugin.js';
import type { BlockedPackets, Blocker } from '../api/stages.js';
import type { Commit } from '../api/store.js';
import { messageOf } from '../errors.js';
import type { EntryTable } from './entry-table.js';

type Pinned = Omit<Commit['packets'][number], 'time'>;

export type OnPackets = (packets: Pinned) => void;

const MOST_PARTS = 10_000;

/** Takes a blocker's counts of packets, and pins each on the ban behind its entry. */
export class PacketCollector {
  readonly #blocker: Blocker;
  readonly #table: EntryTable;
  readonly #status: Status;
  readonly #onPackets: OnPackets;
  #collecting: Promise<void> | undefined;

  constructor(blocker: Blocker, table: EntryTable, status: Status, onPackets: OnPackets) {
    this.#blocker = blocker;
    this.#table = table;
    this.#status = status;
    this.#onPackets = onPackets;
  }

  /** Never rejects. It resolves once the blocker has no more to give. */
  async collect(): Promise<void> {
    if (!this.#collecting && this.#takePart()) this.#collecting = this.#takeRest();
    await this.#collecting;
  }

  async #takeRest(): Promise<void> {
    let parts = 0;
    do await setImmediate();
    while (++parts < MOST_PARTS && this.#takePart());
    this.#collecting = undefined;
  }

  #takePart(): boolean {
    try {
      const part = this.#blocker.takePackets?.() ?? [];
      for (const sum of this.#sumsOf(part)) {
        this.#status.count('packets blocked', sum.count);
        this.#onPackets(sum);
      }
      this.#status.resolve('packets');
      return part.length > 0;
    } catch (error) {
      this.#status.problem('packets', `Blocked packets are not being counted: ${messageOf(error)}`);
      return false;
    }
  }

  #sumsOf(part: readonly BlockedPackets[]): Pinned[] {
    const sums = new Map<string, Pinned>();
    for (const { entry, count } of part) {
      const { rule, facts } = (entry && this.#table.banBehind(entry)) ?? {};
      const name = `${rule}\0${facts?.site}\0${facts?.country}`;
      const sum = sums.get(name);
      if (sum) sum.count += count;
      else if (count > 0) sums.set(name, { count, rule, site: facts?.site, country: facts?.country });
    }
    return [...sums.values()];
  }
}
