import { DAY, SECOND, type Entry } from '@merlon/core';
import { chainsOf, newChain, newTable, rulesFor, type Rule, type Settings } from './ruleset.js';
import { secondsLeft, type Edit, type Group, type Shape } from './sets.js';

/** What the table was last made to hold, apart from elements. */
export interface Held {
  sets: Map<string, Shape>;
  rules: Rule[];
}

export interface Change {
  /** New sets, with their first entries. */
  make: Map<string, Group>;
  /** The names of sets to delete. */
  drop: readonly string[];
  /** Leave the new sets empty. */
  isBare?: boolean;
}

/** The commands that add and delete sets, and write the rules to match. With nothing `held`, they make the table anew. */
export class Transaction {
  readonly commands: string[] = [];
  /** By the index of a command, the new set that alone needs it. */
  readonly owners = new Map<number, string>();
  /** What the table holds once the kernel has taken the commands. */
  readonly result: Held;

  constructor(
    table: string,
    held: Held | undefined,
    { make, drop, isBare }: Change,
    { now, canCount, ...settings }: Settings & { now: number; canCount: boolean },
  ) {
    const sets = new Map(held?.sets);
    if (!held) this.commands.push(...newTable(table));
    for (const name of drop) sets.delete(name);
    for (const { entries, ...shape } of make.values()) {
      const { name, family } = shape;
      sets.set(name, shape);
      this.#push(
        `add set ${table} ${name} { type ipv${family}_addr; flags timeout; ${canCount ? 'counter; ' : ''}}`,
        name,
      );
      for (const command of commandsFor(table, { set: name, remove: [], add: isBare ? [] : entries }, now))
        this.#push(command, name);
    }

    const rules = rulesFor(sets.values(), settings);
    const [before, after] = [chainsOf(held?.rules ?? []), chainsOf(rules)];
    for (const chain of before) this.#push(`flush chain ${table} ${chain}`);
    for (const chain of before) if (!after.includes(chain)) this.#push(`delete chain ${table} ${chain}`);
    const ifNew = (set?: string): string | undefined => (set && make.has(set) ? set : undefined);
    for (const chain of after.filter((name) => !before.includes(name))) {
      this.#push(newChain(table, chain), ifNew(rules.find((rule) => rule.chain === chain)!.set));
    }
    for (const { chain, text, label, set } of rules) {
      this.#push(`add rule ${table} ${chain} ${text} comment "${label}"`, ifNew(set));
    }
    for (const name of drop) this.#push(`delete set ${table} ${name}`);
    this.result = { sets, rules };
  }

  #push(command: string, owner?: string): void {
    if (owner) this.owners.set(this.commands.length, owner);
    this.commands.push(command);
  }
}

export function commandsFor(table: string, { set, remove, add }: Edit, now: number): string[] {
  const gone = `element ${table} ${set} { ${remove.map(({ network }) => network.address).join()} }`;
  return [
    // Deleting an element that has timed out is an error, so each is added first.
    ...(remove.length > 0 ? [`add ${gone}`, `delete ${gone}`] : []),
    ...(add.length > 0 ? [`add element ${table} ${set} { ${add.map((entry) => elementOf(entry, now)).join()} }`] : []),
  ];
}

function elementOf(entry: Entry, now: number): string {
  const [seconds, perDay] = [secondsLeft(entry, now), DAY / SECOND];
  // nft refuses a number over 8 digits.
  const timeout = seconds === undefined ? '' : ` timeout ${Math.floor(seconds / perDay)}d${seconds % perDay}s`;
  return entry.network.address + timeout;
}
