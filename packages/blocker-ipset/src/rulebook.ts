import { existsSync } from 'node:fs';
import { messageOf, MINUTE, type Context } from '@merlon/core';
import type { PacketMeter } from '@merlon/linux/firewall';
import { Chain } from './chain.js';
import type { Filter } from './filter.js';
import type { Members } from './members.js';
import { run } from './programs.js';
import { Redirector } from './redirector.js';
import { rulesFor, type Redirect } from './rules.js';
import type { IpSet } from './sets.js';

export interface Settings {
  chain: string;
  iptables: string;
  redirect: Redirect;
  logPackets: number;
}

/** The filter table of each family that can be reached. */
export type Filters = Map<4 | 6, Filter>;

/** Merlon's rules, in both families and both tables. */
export class Rulebook {
  /** Why ip6tables cannot be used, while that is so. */
  noIPv6: { reason: string; triedAt: number } | undefined;
  readonly #settings: Settings;
  readonly #context: Context;
  readonly #members: Members;
  readonly #chains: Record<4 | 6, Chain>;
  readonly #redirectors: Record<4 | 6, Redirector>;
  #isInNftables: boolean | undefined;

  constructor(settings: Settings, members: Members, meter: PacketMeter, context: Context) {
    const { chain, iptables, redirect, logPackets } = settings;
    const accounting = { meter, logPackets, countersOf: members.countersOf.bind(members) };
    const chainFor = (family: 4 | 6): Chain => new Chain(chain, iptables, family, 'filter', accounting);
    const redirector = (family: 4 | 6): Redirector => new Redirector(chain, iptables, family, redirect, context.status);
    this.#settings = settings;
    this.#context = context;
    this.#members = members;
    this.#chains = { 4: chainFor(4), 6: chainFor(6) };
    this.#redirectors = { 4: redirector(4), 6: redirector(6) };
  }

  /** It also reads the counters. */
  async read(): Promise<Filters> {
    const filters: Filters = new Map([[4, await this.#chains[4].read()]]);
    try {
      filters.set(6, await this.#chains[6].read());
      this.noIPv6 = undefined;
    } catch (error) {
      const reason = hasIPv6() ? messageOf(error) : 'IPv6 is disabled on this host';
      this.noIPv6 = { reason, triedAt: this.#context.clock.now() };
    }
    return filters;
  }

  /** Given the filter table, it also puts the jumps first. `hadNat` says that an earlier run may have redirected. */
  async write(family: 4 | 6, sets: readonly IpSet[], hadNat = false, filter?: Filter): Promise<void> {
    await this.#chains[family].write(rulesFor(sets, family, this.#settings.redirect), filter);
    await this.#redirectors[family].write(sets, hadNat);
  }

  async remove(family: 4 | 6, hadNat: boolean, filter: Filter): Promise<void> {
    await this.#chains[family].remove(filter);
    await this.#redirectors[family].write([], hadNat);
  }

  /** It also reads the counters. */
  async findFault(sets: readonly IpSet[]): Promise<string | undefined> {
    this.#isInNftables ??= (await run(this.#settings.iptables, ['--version'])).includes('nf_tables');
    const generation = this.#isInNftables ? await this.#members.netfilter.generation() : undefined;
    for (const family of this.noIPv6 ? ([4] as const) : ([4, 6] as const)) {
      const fault = await this.#chains[family].findFault(rulesFor(sets, family, this.#settings.redirect), generation);
      if (fault !== undefined) return fault;
      const natFault = await this.#redirectors[family].findFault(generation);
      if (natFault !== undefined) return `the nat table of ${natFault}`;
    }
    return (await this.#isIPv6Back()) ? 'ip6tables has begun to work' : undefined;
  }

  reportIPv6(): void {
    const { status, log } = this.#context;
    if (!this.noIPv6) return status.resolve('ipv6');
    const message = `Only IPv4 is blocked: ${this.noIPv6.reason}`;
    // With no IPv6 on the host, nobody gets past, and there is nothing to mend.
    if (hasIPv6()) status.problem('ipv6', message);
    else log.info(message);
  }

  async #isIPv6Back(): Promise<boolean> {
    const [noIPv6, now] = [this.noIPv6, this.#context.clock.now()];
    if (!noIPv6 || Math.abs(now - noIPv6.triedAt) < MINUTE) return false;
    try {
      await this.#chains[6].read();
      return true;
    } catch {
      noIPv6.triedAt = now;
      return false;
    }
  }
}

function hasIPv6(): boolean {
  return existsSync('/proc/net/if_inet6');
}
