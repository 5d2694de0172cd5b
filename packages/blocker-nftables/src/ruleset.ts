import { readFileSync } from 'node:fs';
import { Network } from '@merlon/core';
import type { Shape } from './sets.js';

export interface Rule {
  chain: string;
  text: string;
  /** The rule's comment. Versions of nft print the rest in different ways, so it is known by this. */
  label: string;
  /** The set that it looks up. */
  set?: string;
}

/** Which TCP ports the action `redirect` sends to which. */
interface Redirect {
  ports: readonly number[];
  to: number;
}

export interface Settings {
  redirect: Redirect;
  logPackets: number;
}

export const HOOKS = ['input', 'forward'];
const PROTOCOLS = ['tcp', 'udp'];
const CHAINS = [...HOOKS, 'bans', 'discard', 'refuse', 'tally'];

/** An empty table in place of any that is there. Adding it first makes deleting it safe. */
export function newTable(table: string): string[] {
  return [
    `add table ${table}`,
    `delete table ${table}`,
    `add table ${table}`,
    // A counter with a name outlives the rewriting of rules.
    `add counter ${table} blocked`,
    ...CHAINS.map((chain) => newChain(table, chain)),
  ];
}

export function newChain(table: string, chain: string): string {
  const command = `add chain ${table} ${chain}`;
  // Ahead of the usual DNAT at -100, such as Docker's.
  if (chain === 'prerouting') return `${command} { type nat hook prerouting priority -110; policy accept; }`;
  return HOOKS.includes(chain) ? `${command} { type filter hook ${chain} priority -10; policy accept; }` : command;
}

/** Other chains are there only while they are in use, since NAT turns connection tracking on. */
export function chainsOf(rules: readonly Rule[]): string[] {
  return [...new Set([...CHAINS, ...rules.map(({ chain }) => chain)])];
}

/** Every rule of the table, in order. A match counts in its element, so a set is the last thing that a rule tests. */
export function rulesFor(shapes: Iterable<Shape>, { redirect, logPackets }: Settings): Rule[] {
  const sorted = [...shapes].sort((a, b) => (a.name < b.name ? -1 : 1));
  const redirected = sorted.filter(({ action }) => action === 'redirect');
  const others = sorted.filter(({ action }) => action !== 'redirect');
  return [
    ...HOOKS.map((chain) => ({ chain, text: 'jump bans', label: 'bans' })),
    ...verdictRules(sorted, logPackets),
    ...wideRules('bans', others),
    ...redirectRules(redirected, redirect),
    ...narrowRules('bans', others),
  ];
}

/** Only packets that are blocked come to these chains, so counting costs the others nothing. */
function verdictRules(shapes: Shape[], logPackets: number): Rule[] {
  const log = `limit rate ${logPackets}/minute log prefix "merlon: "`;
  const ends = { tcp: 'meta l4proto tcp reject with tcp reset', all: 'reject' };
  return [
    { chain: 'tally', label: 'count', text: 'counter name blocked' },
    ...(logPackets > 0 ? [{ chain: 'tally', label: 'log', text: log }] : []),
    ...['discard', 'refuse'].map((chain) => ({ chain, label: 'tally', text: 'jump tally' })),
    { chain: 'discard', label: 'drop', text: 'drop' },
    // For each set, so that a kernel which cannot reject refuses just those sets.
    ...shapes
      .filter(({ action }) => action !== 'drop')
      .flatMap(({ name }) =>
        Object.entries(ends).map(([end, text]) => ({ chain: 'refuse', set: name, label: `${name} ${end}`, text })),
      ),
  ];
}

/** New connections to web ports go to the block page. All else is rejected, so that a browser's open ones end. */
function redirectRules(shapes: Shape[], { ports, to }: Redirect): Rule[] {
  const set = shapes[0]?.name;
  if (set === undefined) return [];
  return [
    { chain: 'bans', set, label: 'redirected', text: 'jump redirected' },
    { chain: 'redirected', set, label: 'page', text: `tcp dport ${to} ct status dnat return` },
    ...wideRules('redirected', shapes),
    ...narrowRules('redirected', shapes),
    ...shapes.flatMap((shape) => {
      const { name, family } = shape;
      const web = ports.filter((port) => shape.ports?.includes(port) ?? true);
      const [chain, isWeb] = [`page_${name}`, `meta nfproto ipv${family} tcp dport { ${web.join(', ')} }`];
      const rules = [
        { chain: 'prerouting', label: name, text: `${isWeb} jump ${chain}` },
        // These packets are not blocked, and a test for absence counts none.
        { chain, label: 'others', text: `${sourceOf(shape)} != @${name} return` },
        { chain, label: 'redirect', text: `meta l4proto tcp redirect to :${to}` },
      ];
      return web.length > 0 ? rules.map((rule) => ({ ...rule, set: name })) : [];
    }),
  ];
}

function wideRules(chain: string, shapes: Shape[]): Rule[] {
  return shapes.filter(({ ports }) => !ports).map((shape) => lookUp(chain, shape, 'all'));
}

/** The rules of sets that have ports. They come last in their chain. */
function narrowRules(chain: string, shapes: Shape[]): Rule[] {
  const narrow = shapes.filter(({ ports }) => ports);
  const direct = narrow.flatMap((shape) =>
    PROTOCOLS.map((protocol) =>
      lookUp(chain, shape, protocol, `meta l4proto ${protocol} th dport { ${shape.ports!.join(', ')} } `),
    ),
  );
  if (narrow.length === 0 || !isForwarding()) return direct;
  const translated = `${chain}_translated`;
  return [
    { chain, text: `ct status dnat goto ${translated}`, label: 'translated' },
    ...narrow.flatMap((shape) => translatedRules(translated, shape)),
    ...direct,
  ];
}

/** Behind DNAT, the port is the one that the client dialled. */
function translatedRules(chain: string, shape: Shape): Rule[] {
  const { name, ports = [] } = shape;
  // A verdict map, since nft 1.0.6 prints a plain set of these ports in a form that it cannot load again.
  const verdicts = ports.map((port) => `${port} : jump dialled_${name}`).join(', ');
  return [
    ...PROTOCOLS.map((protocol) => ({
      chain,
      set: name,
      label: `${name} ${protocol}`,
      text: `meta l4proto ${protocol} ct direction original ct original proto-dst vmap { ${verdicts} }`,
    })),
    lookUp(`dialled_${name}`, shape, 'all'),
  ];
}

function lookUp(chain: string, shape: Shape, protocol: string, before = ''): Rule {
  const { name, action } = shape;
  const text = `${before}${sourceOf(shape)} @${name} jump ${action === 'drop' ? 'discard' : 'refuse'}`;
  return { chain, set: name, label: `${name} ${protocol}`, text };
}

function sourceOf({ family, length }: Shape): string {
  const mask = family === 4 ? Network.fromBits(-1, length) : Network.fromBits(2n ** 128n - 1n, length);
  return `${family === 4 ? 'ip' : 'ip6'} saddr${mask.isAddress ? '' : ` & ${mask.address}`}`;
}

// A rule that asks about DNAT turns connection tracking on, whose table a flood can fill. Other hosts are spared it.
function isForwarding(): boolean {
  return ['ipv4/ip_forward', 'ipv6/conf/all/forwarding'].some((setting) => {
    try {
      return readFileSync(`/proc/sys/net/${setting}`, 'latin1').trim() !== '0';
    } catch {
      return false;
    }
  });
}
