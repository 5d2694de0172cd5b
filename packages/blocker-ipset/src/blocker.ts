import { messageOf, type BlockedPackets, type Blocker, type Context, type Entry, type Refusal } from '@merlon/core';
import { Contents, watching } from '@merlon/linux/firewall';
import { additions, create, destroy, readHeaders, restore } from './ipset.js';
import { Members } from './members.js';
import { Rulebook, type Filters, type Settings } from './rulebook.js';
import { LONGEST_TIMEOUT, SetNames, spareOf, type Group, type IpSet } from './sets.js';

export class IpsetBlocker implements Blocker {
  readonly capabilities: Blocker['capabilities'];
  readonly #title: string;
  readonly #context: Context;
  readonly #names: SetNames;
  readonly #members: Members;
  readonly #contents: Contents;
  readonly #rules: Rulebook;
  #sets: IpSet[] = [];
  #isReshaping = false;

  constructor(settings: Settings, canTarpit: boolean, context: Context) {
    const actions = ['drop', 'reject', 'redirect'] as const;
    this.capabilities = {
      actions: canTarpit ? [...actions, 'tarpit'] : actions,
      ports: true,
      longestTimeout: LONGEST_TIMEOUT,
    };
    this.#title = `ipset and ${settings.iptables} (chain ${settings.chain})`;
    this.#context = context;
    this.#names = new SetNames(settings.chain);
    this.#members = new Members(context);
    this.#contents = new Contents(this.#members, context);
    this.#rules = new Rulebook(settings, this.#members, this.#contents.pins.meter, context);
  }

  get summary(): string {
    return this.#rules.noIPv6 ? `${this.#title}, IPv4 only` : this.#title;
  }

  async replace(entries: readonly Entry[]): Promise<Refusal[]> {
    const headers = await readHeaders();
    const filters = await this.#rules.read();
    this.#rules.reportIPv6();
    const now = this.#context.clock.now();
    const { groups, refusals } = this.#sort(entries, now);
    // The sets for all ports are always there, so that a first ban needs no new rule.
    for (const family of filters.keys()) {
      for (const set of [this.#names.setFor(family, 'drop'), this.#names.setFor(family, 'reject')])
        if (!groups.has(set.name)) groups.set(set.name, { ...set, entries: [] });
    }
    const sets = [...groups.values()];
    const leftovers = this.#own(headers.keys(), filters);
    // A set of another kind under one of our names can be neither swapped nor, while a rule uses it, destroyed.
    const misfits = leftovers.filter((name) => headers.get(name)!.family !== this.#names.familyOf(name));
    const standing = sets.filter(({ name }) => leftovers.includes(name) && !misfits.includes(name));
    const inTheWay = leftovers.filter((name) => misfits.includes(name) || name.endsWith('+'));

    const refused = await this.#contents.renew(sets, async () => {
      for (const family of misfits.length > 0 ? filters.keys() : [])
        await this.#rules.write(family, standing, this.#hadNat(family, leftovers));
      const spares = sets.map((set) => ({ ...set, name: spareOf(set.name) }));
      await restore([...inTheWay.map(destroy), ...spares.map(create)]);
      const some = await this.#members.edit(spares, now);
      await restore(
        sets.flatMap((set) => {
          const [spare, names] = [spareOf(set.name), `${spareOf(set.name)} ${set.name}`];
          return standing.includes(set) ? [{ text: `swap ${names}` }, destroy(spare)] : { text: `rename ${names}` };
        }),
      );
      for (const [family, filter] of filters)
        await this.#rules.write(family, sets, this.#hadNat(family, leftovers), filter);
      return some;
    });
    this.#sets = sets.map(shapeOf);
    this.#note([], refused);
    await restore(leftovers.filter((name) => !groups.has(name) && !inTheWay.includes(name)).map(destroy));
    return [...refusals, ...refused];
  }

  apply({ add, remove }: { add: readonly Entry[]; remove: readonly Entry[] }): Promise<Refusal[]> {
    const now = this.#context.clock.now();
    const { groups, ended, refusals } = this.#sort(add, now);
    const isThere = (group: Group): boolean => this.#sets.some(({ name }) => name === group.name);
    const [known, fresh] = [[...groups.values()].filter(isThere), [...groups.values()].filter((set) => !isThere(set))];
    const going = [...this.#names.group([...remove, ...ended].filter(({ network }) => network.length > 0)).values()];
    return this.#contents.during([...add, ...remove], async () => {
      // Bans that need no program come first, and what ends comes last, so that a change of action leaves no gap.
      const refused = this.#note(known, await this.#members.edit(known, now));
      const unmade = fresh.length > 0 ? await this.#make(fresh, now) : [];
      await this.#members.edit(going.filter(isThere));
      for (const { name, entries } of going) this.#contents.remove(name, entries);
      return [...refusals, ...refused, ...unmade];
    });
  }

  /** It compares the kernel with what `replace` and `apply` were given, which a ban that overlaps cannot upset. */
  async verify(): Promise<string | undefined> {
    const [{ status }, sets] = [this.#context, this.#sets];
    const inRules = await watching(status, 'rules', () => this.#rules.findFault(sets));
    if (inRules !== undefined && !this.#isReshaping && sets === this.#sets) return inRules;
    return await watching(status, 'entries', async () => {
      const names = sets.map(({ name }) => name);
      const agree =
        !this.#contents.isLarge || (await this.#contents.agreesWith(names, () => this.#members.count(names)));
      // An odd count is no proof, since older kernels count members that have timed out.
      return await this.#contents.findFault(!agree);
    });
  }

  takePackets(): BlockedPackets[] {
    return this.#contents.pins.take();
  }

  async clear(): Promise<void> {
    const filters = await this.#rules.read();
    const own = this.#own((await readHeaders()).keys(), filters);
    await this.#contents.renew(undefined, async () => {
      for (const [family, filter] of filters) await this.#rules.remove(family, this.#hadNat(family, own), filter);
      this.#sets = [];
      await restore(own.map(destroy));
    });
  }

  /** If a program fails, only the new sets go without: other bans need none. The next check finds any harm. */
  async #make(groups: Group[], now: number): Promise<Refusal[]> {
    const sets = [...this.#sets, ...groups.map(shapeOf)];
    this.#isReshaping = true;
    try {
      // It may be left from a try that failed.
      const empty = groups.flatMap((set) => [create({ ...set, entries: [] }), { text: `flush ${set.name}` }]);
      const refused = await restore([...empty, ...groups.flatMap((group) => additions(group, now))]);
      for (const family of new Set(groups.map((set) => set.family))) await this.#rules.write(family, sets);
      this.#sets = sets;
      return this.#note(groups, refused);
    } catch (error) {
      return groups.flatMap(({ entries }) => entries.map((entry) => ({ entry, reason: messageOf(error) })));
    } finally {
      this.#isReshaping = false;
    }
  }

  #note(added: readonly Group[], refused: Refusal[]): Refusal[] {
    for (const { name, entries } of added) this.#contents.add(name, entries);
    for (const { name, entries } of this.#names.group(refused.map(({ entry }) => entry)).values())
      this.#contents.remove(name, entries);
    return refused;
  }

  #sort(entries: readonly Entry[], now: number): { groups: Map<string, Group>; ended: Entry[]; refusals: Refusal[] } {
    const { noIPv6 } = this.#rules;
    const [live, ended, refusals] = [[] as Entry[], [] as Entry[], [] as Refusal[]];
    for (const entry of entries) {
      const { network, until } = entry;
      if (until <= now) ended.push(entry);
      else if (network.length === 0) refusals.push({ entry, reason: 'a /0 would block everyone' });
      else if (network.family === 6 && noIPv6) refusals.push({ entry, reason: noIPv6.reason });
      else live.push(entry);
    }
    return { groups: this.#names.group(live), ended, refusals };
  }

  /** Our sets among these. Those of a family whose rules cannot be reached may be in use, and are left alone. */
  #own(names: Iterable<string>, filters: Filters): string[] {
    return [...names].filter((name) => [...filters.keys()].some((family) => family === this.#names.familyOf(name)));
  }

  #hadNat(family: 4 | 6, sets: readonly string[]): boolean {
    return sets.some((name) => this.#names.isRedirect(name) && this.#names.familyOf(name) === family);
  }
}

function shapeOf({ name, family, action, ports }: Group): IpSet {
  return { name, family, action, ports };
}
