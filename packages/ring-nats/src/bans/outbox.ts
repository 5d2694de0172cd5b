import type { Context } from '@merlon/core';
import type { Session, Stored } from '../nats/session.js';
import type { Self } from '../self.js';
import { Table } from '../table.js';
import { encodePage, isBan, keyOf, PAGE_SIZE, RETENTION, type Entry } from '../wire/page.js';
import { subjectOf } from '../wire/subjects.js';
import type { Unbans } from './unbans.js';

const MOST_BANS = 250_000;
const MOST_SLOTS = 2500;
const WRITES_AT_ONCE = 16;
const WORTH_A_REWRITE = 16;

/** One subject of this host's in the stream. */
interface Slot {
  number: number;
  /** The entries that it holds, or is about to, and that still count. */
  keys: Set<string>;
  /** How many entries the broker's copy has, its sequence, and its time. */
  written: number;
  sequence: number;
  stamp: number;
}

/**
 * The bans and unbans that were made here and still count. Each batch goes into a free slot, as one page. Where
 * each one lies is learnt anew from the broker on every connection, so whatever the broker lacks is sent again.
 */
export class Outbox {
  readonly #entries: Table<Entry>;
  readonly #unplaced = new Set<string>();
  readonly #slots = new Map<number, Slot>();
  readonly #due = new Set<Slot>();

  constructor(
    private readonly context: Context,
    private readonly self: Self,
    private readonly unbans: Unbans,
    private readonly mostBans = MOST_BANS,
  ) {
    this.#entries = new Table(context.state, 'own');
    this.startOver();
  }

  get unsent(): number {
    return [...this.#due].reduce((sum, { keys }) => sum + keys.size, this.#unplaced.size);
  }

  has(entry: Entry): boolean {
    return this.#entries.get(keyOf(entry)) !== undefined;
  }

  /** Gives false if there is no room. Bans can fill only half, so they never crowd out an unban. */
  add(entry: Entry): boolean {
    if (this.has(entry)) return true;
    if (this.#entries.size >= (isBan(entry) ? 1 : 2) * this.mostBans) return false;
    this.#entries.set(keyOf(entry), entry);
    this.#unplaced.add(keyOf(entry));
    return true;
  }

  startOver(): void {
    this.#slots.clear();
    this.#due.clear();
    for (const [key] of this.#entries.entries()) this.#unplaced.add(key);
  }

  /** Takes note of a page of this host's that the broker holds. */
  found(number: number, { sequence, stamp }: Stored, entries: readonly Entry[]): void {
    for (const key of this.#slots.get(number)?.keys ?? []) this.#unplaced.add(key);
    const keys = new Set(entries.map(keyOf).filter((key) => this.#unplaced.delete(key)));
    this.#slots.set(number, { number, keys, written: entries.length, sequence, stamp });
  }

  /** Forgets what is over, and picks the pages that hold a lifted ban, have mostly run out, or are getting old. */
  sweep(): void {
    const now = this.self.now();
    for (const key of this.#unplaced) if (this.#dropIfOver(key, now)) this.#unplaced.delete(key);
    for (const slot of this.#slots.values()) {
      for (const key of slot.keys) {
        const entry = this.#entries.get(key);
        if (!this.#dropIfOver(key, now)) continue;
        slot.keys.delete(key);
        if (entry && isBan(entry) && entry.until > now) this.#due.add(slot);
      }
      const isBloated = slot.written - slot.keys.size >= Math.max(WORTH_A_REWRITE, slot.keys.size);
      const isAging = slot.sequence > 0 && now - slot.stamp > RETENTION / 2;
      if (isBloated || isAging) this.#due.add(slot);
    }
  }

  /** Writes some of what is due. Gives false if nothing was. */
  async send(session: Session): Promise<boolean> {
    this.#place();
    const slots = [...this.#due].slice(0, WRITES_AT_ONCE);
    await Promise.all(slots.map((slot) => this.#write(session, slot)));
    return slots.length > 0;
  }

  #dropIfOver(key: string, now: number): boolean {
    const entry = this.#entries.get(key);
    if (entry && !this.unbans.isOver(entry, now)) return false;
    this.#entries.delete(key);
    return true;
  }

  #place(): void {
    let slot: Slot | undefined;
    for (const key of this.#unplaced) {
      if (!slot || slot.keys.size >= PAGE_SIZE) {
        if (this.#due.size >= WRITES_AT_ONCE) return;
        slot = this.#emptiest();
      }
      this.#unplaced.delete(key);
      slot.keys.add(key);
      this.#due.add(slot);
    }
  }

  #emptiest(): Slot {
    let best: Slot | undefined;
    for (let number = 0; number < MOST_SLOTS && best?.keys.size !== 0; number++) {
      const slot = this.#slots.get(number) ?? { number, keys: new Set(), written: 0, sequence: 0, stamp: 0 };
      if (!best || slot.keys.size < best.keys.size) best = slot;
    }
    this.#slots.set(best!.number, best!);
    return best!;
  }

  async #write(session: Session, slot: Slot): Promise<void> {
    const { self } = this;
    const now = self.now();
    for (const key of slot.keys) if (this.#dropIfOver(key, now)) slot.keys.delete(key);
    const entries = Array.from(slot.keys, (key) => this.#entries.get(key)!);
    // Naming the page that it replaces keeps a write that lingered in a dead connection from undoing a newer one.
    const subject = subjectOf('bans', self, slot.number);
    slot.sequence = await session.store(subject, encodePage(self.run, entries), slot.sequence);
    Object.assign(slot, { written: entries.length, stamp: now });
    this.#due.delete(slot);
    this.context.status.count('pages sent');
  }
}
