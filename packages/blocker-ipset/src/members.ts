import type { Context, Refusal } from '@merlon/core';
import { chunksOf, Netfilter, type SetReader, type VisitMember } from '@merlon/linux/firewall';
import * as ipset from './ipset.js';
import { editRequest, listRequest, readCount, readMembers, readRuleCounter, rulesRequest } from './netlink.js';
import type { Group } from './sets.js';

/** Changes and reads the members of sets: by netlink, or else with ipset. */
export class Members implements SetReader {
  readonly netfilter: Netfilter;

  constructor(context: Context) {
    this.netfilter = new Netfilter(context);
  }

  /** Adds these, or with no `now` deletes them. */
  async edit(groups: readonly Group[], now?: number): Promise<Refusal[]> {
    if (groups.length === 0) return [];
    const commandsOf = (group: Group): ipset.Command[] =>
      now === undefined
        ? group.entries.map(({ network }) => ({ text: `del ${group.name} ${network.toString()}` }))
        : ipset.additions(group, now);
    return await this.netfilter.orElse(
      async () => {
        for (const { name, entries } of groups)
          for (const part of chunksOf(entries)) await this.netfilter.send(editRequest(name, part, now));
        return [];
      },
      () => ipset.restore(groups.flatMap(commandsOf)),
    );
  }

  async read(sets: readonly string[], visit: VisitMember, signal: AbortSignal): Promise<boolean> {
    await this.netfilter.orElse(
      async () => {
        for (const set of sets) {
          const request = listRequest(set, 'members');
          await this.netfilter.list(request, (answer) => readMembers(answer, (member) => visit(set, member)), signal);
        }
      },
      () => ipset.readMembers(sets, visit, signal),
      signal,
    );
    return true;
  }

  /** How many members each of these has, where that can be told. */
  count(sets: readonly string[]): Promise<(number | undefined)[]> {
    return this.netfilter.orElse(
      async () => {
        const counts = sets.map((): number | undefined => undefined);
        for (const [at, set] of sets.entries())
          await this.netfilter.list(listRequest(set, 'header'), (answer) => (counts[at] ??= readCount(answer)));
        return counts;
      },
      () => ipset.readHeaders().then((headers) => sets.map((set) => headers.get(set)?.count)),
    );
  }

  async countersOf(family: 4 | 6, chain: string): Promise<number[]> {
    const counters: number[] = [];
    await this.netfilter.send(rulesRequest(family, chain), (rule) => counters.push(readRuleCounter(rule)));
    return counters;
  }
}
