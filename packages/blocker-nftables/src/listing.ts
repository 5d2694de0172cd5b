import { DAY, HOUR, MINUTE, Network, SECOND } from '@merlon/core';
import type { Member } from '@merlon/linux/firewall';
import { chainsOf, HOOKS } from './ruleset.js';
import type { Held } from './transaction.js';

const UNITS: Record<string, number> = { d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 };

/** A table as nft prints it: the text of each set and chain, under such keys as `chain input`. */
export interface Listing {
  isDormant: boolean;
  blocks: Map<string, string>;
}

/** Picks a table out of nft's text, which is quicker to get than its JSON. */
export function readTable(text: string, table: string): Listing | undefined {
  const start = `\n${text}`.indexOf(`\ntable ${table} {`);
  if (start < 0) return undefined;
  const end = text.indexOf('\n}', start);
  const body = text.slice(start, end < 0 ? start : end + 1);
  const blocks = new Map<string, string>();
  for (const block of body.split('\n\t}').slice(0, -1)) {
    const head = /^\t(\w+ \S+) \{/m.exec(block);
    if (head) blocks.set(head[1]!, block.slice(head.index + head[0].length));
  }
  return { isDormant: /^\tflags .*dormant/m.test(body), blocks };
}

export function findStructureFault({ isDormant, blocks }: Listing, { sets, rules }: Held): string | undefined {
  if (isDormant) return 'it was made dormant';
  const wanted = new Set([
    'counter blocked',
    ...chainsOf(rules).map((name) => `chain ${name}`),
    ...Array.from(sets.keys(), (name) => `set ${name}`),
  ]);
  for (const key of wanted) if (!blocks.has(key)) return `${key} is gone`;
  for (const key of blocks.keys()) if (!wanted.has(key)) return `${key} is not Merlon's`;
  for (const chain of chainsOf(rules)) {
    const lines = blocks.get(`chain ${chain}`)!.match(/\S.*/g) ?? [];
    if (
      [...HOOKS, 'prerouting'].includes(chain) &&
      !new RegExp(`hook ${chain} .*policy accept`).test(lines.shift() ?? '')
    ) {
      return `the hook or policy of chain ${chain} was changed`;
    }
    const labels = rules.filter((rule) => rule.chain === chain).map(({ label }) => label);
    if (lines.length !== labels.length || labels.some((label, at) => !lines[at]!.endsWith(`comment "${label}"`))) {
      return `the rules of chain ${chain} were changed`;
    }
  }
  return undefined;
}

export function packetsIn(listing: Listing | undefined): number {
  return Number(/packets (\d+)/.exec(listing?.blocks.get('counter blocked') ?? '')?.[1] ?? 0);
}

/** The elements in a set's text. */
export function elementsOf(block: string): string[] {
  return /elements = \{([^}]*)/.exec(block)?.[1]!.split(',') ?? [];
}

/** Reads `192.0.2.7 counter packets 3 bytes 180 timeout 10m expires 9m58s`. A prefix is listed as its first address. */
export function readElement(text: string): Member | undefined {
  const network = Network.parseAddress(/\S+/.exec(text)?.[0] ?? '');
  const expires = / expires (\w{1,40})/.exec(text)?.[1];
  let left = expires === undefined ? Infinity : 0;
  for (const [, count, unit] of expires?.matchAll(/(\d+)(ms|[dhms])/g) ?? []) left += Number(count) * UNITS[unit!]!;
  return network && { network, left, packets: Number(/ packets (\d{1,20})/.exec(text)?.[1] ?? 0) };
}
