import type { PacketMeter } from '@merlon/linux/firewall';
import { COUNTERS, filterIn, gistOf, mayAccept, type Filter } from './filter.js';
import { run } from './programs.js';
import { UNCOUNTED } from './rules.js';

const HOOKS = { filter: ['INPUT', 'FORWARD'], nat: ['PREROUTING'] };
const BLOCKS = / -j (?:DROP|REJECT|TARPIT)\b.*/;

interface Accounting {
  meter: PacketMeter;
  logPackets: number;
  /** The counter of each rule of a chain that is in nftables, by netlink. */
  countersOf(family: 4 | 6, chain: string): Promise<number[]>;
}

/** Merlon's chain in iptables or in ip6tables, and the jumps to it. */
export class Chain {
  readonly family: 4 | 6;
  readonly #name: string;
  readonly #program: string;
  readonly #table: keyof typeof HOOKS;
  readonly #jump: string;
  readonly #accounting: Accounting | undefined;
  /** The generation and the rules at which it was last found sound. */
  #soundAt: string | undefined;

  constructor(
    name: string,
    iptables: string,
    family: 4 | 6,
    table: keyof typeof HOOKS = 'filter',
    accounting?: Accounting,
  ) {
    this.#accounting = accounting;
    this.#table = table;
    this.family = family;
    this.#name = name;
    this.#program = family === 4 ? iptables : iptables.replace('ip', 'ip6');
    this.#jump = `-j ${name}`;
  }

  async read(): Promise<Filter> {
    const see = this.#accounting?.meter.begin(this.#counter);
    const listed = await this.#list();
    see?.(this.#packetsIn(listed));
    return filterIn(listed);
  }

  /** Swaps the chain's rules for these at one stroke. Given the filter table, it also puts the jumps first. */
  async write(rules: readonly string[], filter?: Filter): Promise<void> {
    const jumps = filter
      ? [...this.#unhook(filter), ...HOOKS[this.#table].map((hook) => `-I ${hook} 1 ${this.#jump}`)]
      : [];
    await this.#restore([...this.#withLogs(rules).map((rule) => `-A ${this.#name} ${rule}`), ...jumps]);
  }

  async remove(filter: Filter): Promise<void> {
    if (!filter.has(this.#name)) return;
    await this.#restore([...this.#unhook(filter), `-X ${this.#name}`]);
  }

  /** Where iptables is a face of nftables, give its `generation`. While that stays, no program need be run. */
  async findFault(rules: readonly string[], generation?: number): Promise<string | undefined> {
    const state = generation === undefined ? undefined : [generation, ...rules].join('\n');
    if (state !== undefined && state === this.#soundAt && (await this.#countDirectly(rules))) return undefined;
    const fault = this.#faultIn(await this.read(), rules);
    this.#soundAt = fault === undefined ? state : undefined;
    return fault;
  }

  /** Says whether that worked. */
  async #countDirectly(rules: readonly string[]): Promise<boolean> {
    if (!this.#accounting) return true;
    const see = this.#accounting.meter.begin(this.#counter);
    const counters = await this.#accounting.countersOf(this.family, this.#name).catch(() => undefined);
    const written = this.#withLogs(rules);
    if (counters?.length !== written.length) return false;
    see(counters.reduce((sum, count, at) => (BLOCKS.test(written[at]!) ? sum + count : sum), 0));
    return true;
  }

  #faultIn(filter: Filter, rules: readonly string[]): string | undefined {
    const found = filter.get(this.#name);
    if (!found) return `${this.#program}: chain ${this.#name} is gone`;
    if (found.map(gistOf).join() !== this.#withLogs(rules).map(gistOf).join()) {
      return `${this.#program}: the rules of chain ${this.#name} are not as they should be`;
    }
    for (const hook of HOOKS[this.#table]) {
      const hooked = filter.get(hook) ?? [];
      const at = hooked.indexOf(this.#jump);
      if (at < 0) return `${this.#program}: the jump from ${hook} to ${this.#name} is gone`;
      const ahead = hooked.slice(0, at).find((rule) => mayAccept(rule, filter));
      if (ahead) return `${this.#program}: "${ahead}" was put ahead of Merlon in ${hook}`;
    }
    return undefined;
  }

  get #counter(): string {
    return `${this.#program} ${this.#name}`;
  }

  #list(): Promise<string> {
    return run(this.#program, ['--wait', '--table', this.#table, '--list-rules', '--verbose']);
  }

  #packetsIn(listed: string): number {
    const own = listed.split('\n').filter((line) => line.startsWith(`-A ${this.#name} `) && BLOCKS.test(line));
    return own.reduce((sum, line) => sum + Number(COUNTERS.exec(line)?.[1] ?? 0), 0);
  }

  #withLogs(rules: readonly string[]): readonly string[] {
    const rate = this.#accounting?.logPackets;
    const log = ` ${UNCOUNTED} -m limit --limit ${rate}/minute -j LOG --log-prefix "merlon: "`;
    return rate ? rules.flatMap((rule) => (BLOCKS.test(rule) ? [rule.replace(BLOCKS, log), rule] : [rule])) : rules;
  }

  #unhook(filter: Filter): string[] {
    return HOOKS[this.#table].flatMap((hook) =>
      (filter.get(hook) ?? []).filter((rule) => rule === this.#jump).map((rule) => `-D ${hook} ${rule}`),
    );
  }

  // Declaring the chain makes it, or flushes it. `--noflush` leaves all others alone.
  async #restore(lines: readonly string[]): Promise<void> {
    const restore = (): Promise<string> =>
      run(
        `${this.#program}-restore`,
        ['--wait', '--noflush'],
        [`*${this.#table}`, `:${this.#name} - [0:0]`, ...lines, 'COMMIT'],
      );
    const read = async (): Promise<number> => this.#packetsIn(await this.#list());
    await (this.#accounting?.meter.zero(this.#counter, read, restore) ?? restore());
  }
}
