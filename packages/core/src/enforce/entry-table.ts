import type { Ban, Entry } from '../api/bans.js';

export type Shape = Omit<Entry, 'until'>;

export type Key = number | string;

interface Slot {
  key: Key;
  entry: Entry;
  bans: Ban[];
}

/** What one firewall should hold. Bans that want the same entry share it, and it lasts as long as the longest. */
export class EntryTable {
  readonly #slots = new Map<Key, Slot>();
  readonly #slotsOfBan = new Map<Ban, Slot[]>();
  #changed = new Map<Key, Slot>();
  #entries: readonly Entry[] | undefined;

  get size(): number {
    return this.#slots.size;
  }

  get hasChanges(): boolean {
    return this.#changed.size > 0;
  }

  has(ban: Ban): boolean {
    return this.#slotsOfBan.has(ban);
  }

  /** The same list until something changes. */
  entries(): readonly Entry[] {
    if (this.#entries) return this.#entries;
    const entries = new Array<Entry>(this.#slots.size);
    let at = 0;
    for (const { entry } of this.#slots.values()) entries[at++] = entry;
    return (this.#entries = entries);
  }

  /** Of the bans that share an entry, the one that gives it its end. */
  banBehind(entry: Shape): Ban | undefined {
    const slot = this.#slots.get(keyOf(entry));
    return slot?.bans.find(({ until }) => until === slot.entry.until);
  }

  /** Sets all that a ban wants. With no shapes, it wants nothing any more. */
  place(ban: Ban, shapes: readonly Shape[]): void {
    const before = this.#slotsOfBan.get(ban);
    before?.forEach((slot) => (slot.bans = slot.bans.filter((other) => other !== ban)));
    const after = shapes.map((shape) => this.#join(shape, ban));
    if (after.length > 0) this.#slotsOfBan.set(ban, after);
    else this.#slotsOfBan.delete(ban);
    before?.forEach(this.#update, this);
    after.forEach(this.#update, this);
  }

  /** Has an entry sent again with the next change. */
  touch(entry: Entry): void {
    const slot = this.#slots.get(keyOf(entry));
    if (slot) this.#changed.set(slot.key, slot);
  }

  takeChange(): { add: Entry[]; remove: Entry[] } {
    const change = { add: [] as Entry[], remove: [] as Entry[] };
    this.#changed.forEach(({ entry, bans }) => (bans.length > 0 ? change.add : change.remove).push(entry));
    this.#changed = new Map();
    return change;
  }

  #join(shape: Shape, ban: Ban): Slot {
    const key = keyOf(shape);
    let slot = this.#slots.get(key);
    if (slot) {
      slot.bans.push(ban);
    } else {
      this.#slots.set(key, (slot = { key, entry: entryOf(shape, ban.until), bans: [ban] }));
      this.#noteChange(slot);
    }
    return slot;
  }

  #update(slot: Slot): void {
    const until = slot.bans.reduce((latest, ban) => Math.max(latest, ban.until), 0);
    if (until === slot.entry.until) return;
    if (slot.bans.length > 0) slot.entry = entryOf(slot.entry, until);
    else this.#slots.delete(slot.key);
    this.#noteChange(slot);
  }

  #noteChange(slot: Slot): void {
    this.#changed.set(slot.key, slot);
    this.#entries = undefined;
  }
}

export function keyOf({ network, browser, action, ports }: Shape): Key {
  // The commonest kind needs no text.
  if (action === 'drop' && !ports && browser === undefined) return network.key;
  return `${network.key} ${action} ${ports?.join() ?? ''} ${browser ?? ''}`;
}

function entryOf({ network, browser, action, ports }: Shape, until: number): Entry {
  return { network, browser, action, ports, until };
}
