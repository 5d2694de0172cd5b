import { messageOf, type BlockedPackets, type Blocker, type Context, type Entry, type Refusal } from '@merlon/core';
import { Contents, watching } from '@merlon/linux/firewall';
import { Elements } from './elements.js';
import { findStructureFault } from './listing.js';
import { complaintsOf, explain, nft, nftOrExplain } from './nft.js';
import { rulesFor, type Settings } from './ruleset.js';
import { groupBySet, USUAL, type Edit, type Group } from './sets.js';
import { Transaction, type Change, type Held } from './transaction.js';

const ATTEMPTS = 3;

export class NftablesBlocker implements Blocker {
  readonly summary: string;
  readonly capabilities = { actions: ['drop', 'reject', 'redirect'], ports: true } as const;
  readonly #table: string;
  readonly #settings: Settings;
  readonly #context: Context;
  readonly #elements: Elements;
  readonly #contents: Contents;
  #held: Held | undefined;
  #canCount = true;
  #isReshaping = false;
  /** The stamp at which the rules were last found sound. */
  #soundAt: number | undefined;

  constructor(name: string, settings: Settings, context: Context) {
    this.#table = `inet ${name}`;
    this.summary = `nftables (table ${this.#table})`;
    this.#settings = settings;
    this.#context = context;
    this.#elements = new Elements(name, context);
    this.#contents = new Contents(this.#elements, context);
  }

  async replace(entries: readonly Entry[]): Promise<Refusal[]> {
    const now = this.#context.clock.now();
    const make = groupBySet(
      entries.filter(({ until }) => until > now),
      USUAL,
    );
    const refusals: Refusal[] = [];
    this.#canCount = true;
    await this.#renew([...make.values()], async () => {
      // Only one transaction leaves no gap. With no table there is none to leave, and netlink is quicker.
      const isBare = await this.#elements.isSurelyGone();
      await this.#reshape(undefined, { make, drop: [], isBare }, now, refusals);
      if (!isBare) return;
      const edits = Array.from(make.values(), ({ name, entries }) => ({ set: name, remove: [], add: entries }));
      await this.#elements.edit(edits, now).catch((error: unknown) => Promise.reject(this.#explain(error)));
    });
    for (const name of groupBySet(refusals.map(({ entry }) => entry)).keys()) this.#contents.drop(name);
    if (!this.#canCount)
      this.#context.log.info('Packets are counted in total only. By ban needs Linux 5.7 and nft 0.9.5.');
    return refusals;
  }

  async apply({ add, remove }: { add: readonly Entry[]; remove: readonly Entry[] }): Promise<Refusal[]> {
    const held = this.#held;
    if (!held) throw new Error(`table ${this.#table} is not set up`);
    const now = this.#context.clock.now();
    const adding = groupBySet(add.filter(({ until }) => until > now));
    const removing = groupBySet([...remove, ...add.filter(({ until }) => until <= now)]);
    const make = new Map([...adding].filter(([name]) => !held.sets.has(name)));
    for (const name of make.keys()) adding.delete(name);
    return await this.#contents.during([...add, ...remove], async () => {
      // Bans that need no program come first, and what ends comes last, so that a change of action leaves no gap.
      await this.#edit(adding, true, now);
      const refusals = await this.#tryReshaping({ make, drop: [] }, now);
      await this.#edit(removing, false, now);
      // An empty set would still cost every packet a look-up.
      const isIdle = (name: string): boolean =>
        held.sets.has(name) && this.#contents.of(name).size === 0 && !USUAL.some((usual) => usual.name === name);
      await this.#tryReshaping({ make: new Map(), drop: [...removing.keys()].filter(isIdle) }, now);
      return refusals;
    });
  }

  /** It compares the kernel with what `replace` and `apply` were given, which a ban that overlaps cannot upset. */
  async verify(): Promise<string | undefined> {
    if (!this.#held) return `table ${this.#table} is not set up`;
    const { status } = this.#context;
    const inRules = await watching(status, 'rules', () => this.#checkRules());
    const inEntries = await watching(status, 'entries', async () => {
      await this.#readTotal();
      return inRules === undefined ? await this.#contents.findFault() : undefined;
    });
    const fault = inRules ?? inEntries;
    return fault && `table ${this.#table}${fault === 'gone' ? ' is ' : ': '}${fault}`;
  }

  takePackets(): BlockedPackets[] {
    return this.#contents.pins.take();
  }

  async clear(): Promise<void> {
    this.#held = undefined;
    await this.#renew(undefined, () => nftOrExplain([`add table ${this.#table}`, `delete table ${this.#table}`]));
  }

  async #checkRules(): Promise<string | undefined> {
    const held = this.#held!;
    if (rulesFor(held.sets.values(), this.#settings).length !== held.rules.length)
      return 'IP forwarding was turned on or off';
    const stamp = await this.#elements.stamp();
    if (stamp !== undefined && stamp === this.#soundAt) return undefined;
    this.#contents.doubt();
    const listing = await this.#elements.outline();
    if (this.#isReshaping || held !== this.#held) return undefined;
    const fault = listing ? findStructureFault(listing, held) : 'gone';
    if (fault === undefined) this.#soundAt = stamp;
    return fault;
  }

  async #readTotal(): Promise<void> {
    const see = this.#contents.pins.meter.begin(this.#table);
    see(await this.#elements.total());
  }

  async #renew(groups: Group[] | undefined, change: () => Promise<unknown>): Promise<void> {
    const { meter } = this.#contents.pins;
    await this.#readTotal().catch(() => {});
    await this.#contents.renew(groups, () => meter.zero(this.#table, () => this.#elements.total(), change));
  }

  async #edit(groups: Map<string, Group>, isAdding: boolean, now: number): Promise<void> {
    const edits = [...groups.values()].flatMap(({ name, entries }): Edit[] => {
      // Before Linux 6.12, adding an element again leaves its time-out as it was, so it is deleted first.
      const held = this.#contents.of(name);
      const remove = entries.filter(({ network }) => held.has(network.key));
      return isAdding || remove.length > 0 ? [{ set: name, remove, add: isAdding ? entries : [] }] : [];
    });
    if (edits.length === 0) return;
    for (let attempt = 1; ; attempt++) {
      try {
        await this.#elements.edit(edits, now);
        break;
      } catch (error) {
        // On older kernels an element can time out between being added and being deleted.
        if (attempt === ATTEMPTS || complaintsOf(error).size === 0) throw this.#explain(error);
      }
    }
    this.#elements.giveWay();
    for (const { name, entries } of groups.values()) this.#contents[isAdding ? 'add' : 'remove'](name, entries);
  }

  /** If nft fails, only the new sets go without: other bans need no program. The next check finds any harm. */
  async #tryReshaping(change: Change, now: number): Promise<Refusal[]> {
    const refusals: Refusal[] = [];
    try {
      await this.#reshape(this.#held, change, now, refusals);
      for (const { name, entries } of change.make.values()) this.#contents.add(name, entries);
      for (const name of change.drop) this.#contents.drop(name);
    } catch (error) {
      if (error instanceof GoneError) throw error;
      for (const name of change.make.keys()) refuse(change, name, messageOf(error), refusals);
    }
    return refusals;
  }

  /** It takes the sets that are refused out of the change. */
  async #reshape(held: Held | undefined, change: Change, now: number, refusals: Refusal[]): Promise<void> {
    for (const { name, length } of change.make.values())
      if (length === 0) refuse(change, name, 'a /0 would block everyone', refusals);
    for (let attempt = 1; !held || change.make.size + change.drop.length > 0; attempt++) {
      const terms = { ...this.#settings, now, canCount: this.#canCount };
      const { commands, owners, result } = new Transaction(this.#table, held, change, terms);
      this.#isReshaping = true;
      try {
        await nft(commands);
        this.#held = result;
        return this.#elements.giveWay();
      } catch (error) {
        const complaints = [...complaintsOf(error)];
        if (attempt === ATTEMPTS || complaints.length === 0) throw held ? this.#explain(error) : explain(error);
        if (!held && attempt === 1 && complaints.some(([index]) => commands[index]?.includes('counter;'))) {
          this.#canCount = false;
        } else if (complaints.every(([index]) => owners.has(index))) {
          // A kernel that lacks `reject`, say, refuses only the sets that need it.
          for (const [index, reason] of complaints) refuse(change, owners.get(index)!, `nft: ${reason}`, refusals);
        }
      } finally {
        this.#isReshaping = false;
      }
    }
  }

  #explain(error: unknown): Error {
    const isGone = [...complaintsOf(error).values()].some((reason) => reason.includes('No such file or directory'));
    return isGone ? new GoneError(`table ${this.#table}, or a part of it, is gone`, { cause: error }) : explain(error);
  }
}

class GoneError extends Error {}

function refuse({ make }: Change, set: string, reason: string, refusals: Refusal[]): void {
  for (const entry of make.get(set)?.entries ?? []) refusals.push({ entry, reason });
  make.delete(set);
}
