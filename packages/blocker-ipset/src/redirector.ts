import { messageOf, type Status } from '@merlon/core';
import { Chain } from './chain.js';
import { natRulesFor, type Redirect } from './rules.js';
import type { IpSet } from './sets.js';

/** Merlon's chain in one family's nat table. It is there only for `redirect`, since NAT turns connection tracking on. */
export class Redirector {
  readonly #chain: Chain;
  readonly #redirect: Redirect;
  readonly #status: Status;
  #rules: string[] = [];

  constructor(name: string, iptables: string, family: 4 | 6, redirect: Redirect, status: Status) {
    this.#chain = new Chain(name, iptables, family, 'nat');
    this.#redirect = redirect;
    this.#status = status;
  }

  /** `mayBeThere` says that an earlier run may have left the chain. A kernel with no NAT does not hold the bans up. */
  async write(sets: Iterable<IpSet>, mayBeThere = false): Promise<void> {
    const { family } = this.#chain;
    const rules = natRulesFor(sets, family, this.#redirect);
    if (rules.length === 0 && this.#rules.length === 0 && !mayBeThere) return;
    try {
      const table = await this.#chain.read();
      await (rules.length > 0 ? this.#chain.write(rules, table) : this.#chain.remove(table));
      this.#rules = rules;
      this.#status.resolve(`nat ${family}`);
    } catch (error) {
      this.#rules = [];
      this.#status.problem(`nat ${family}`, `IPv${family} is rejected and not redirected: ${messageOf(error)}`);
    }
  }

  async findFault(generation?: number): Promise<string | undefined> {
    return this.#rules.length > 0 ? await this.#chain.findFault(this.#rules, generation) : undefined;
  }
}
