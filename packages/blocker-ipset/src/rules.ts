import { existsSync, readFileSync } from 'node:fs';
import type { IpSet } from './sets.js';

/** For a match on a set that blocks nothing. */
export const UNCOUNTED = '! --update-counters';

// A multiport match has room for 15 numbers, and a range takes two.
const RANGES_A_RULE = 7;
const FORWARDING = { 4: '/proc/sys/net/ipv4/ip_forward', 6: '/proc/sys/net/ipv6/conf/all/forwarding' };

/** Which TCP ports the action `redirect` sends to which. */
export interface Redirect {
  ports: readonly number[];
  to: number;
}

/** The rules of one family's chain, in order. Where entries overlap, `drop` comes first and `redirect` last. */
export function rulesFor(sets: Iterable<IpSet>, family: 4 | 6, redirect: Redirect): string[] {
  const own = ofFamily(sets, family);
  const redirected = own.filter(({ action }) => action === 'redirect');
  const toPage = `-p tcp -m multiport --dports ${redirect.to} -m conntrack --ctstate DNAT -j RETURN`;
  return [
    ...own.filter((set) => !redirected.includes(set)).flatMap(blockingRules),
    ...(redirected.length > 0 ? [toPage, ...redirected.flatMap(blockingRules)] : []),
  ];
}

/** The rules that send new connections to the block page. */
export function natRulesFor(sets: Iterable<IpSet>, family: 4 | 6, redirect: Redirect): string[] {
  return ofFamily(sets, family).flatMap(({ name, action, ports }) =>
    redirect.ports
      .filter((port) => action === 'redirect' && (ports?.includes(port) ?? true))
      .map(
        (port) =>
          `-p tcp -m multiport --dports ${port} -m set --match-set ${name} src ${UNCOUNTED} -j REDIRECT --to-ports ${redirect.to}`,
      ),
  );
}

function ofFamily(sets: Iterable<IpSet>, family: 4 | 6): IpSet[] {
  return [...sets].filter((set) => set.family === family).sort((a, b) => (a.name < b.name ? -1 : 1));
}

// A match counts in its member, so the set is the last thing that a rule tests.
function blockingRules({ name, family, action, ports }: IpSet): string[] {
  const rule = (protocol?: string, match?: string): string =>
    [protocol && `-p ${protocol}`, match, `-m set --match-set ${name} src`, `-j ${targetOf(action, protocol)}`]
      .filter(Boolean)
      .join(' ');
  if (!ports) return action === 'drop' ? [rule()] : [rule('tcp'), rule()];
  return portMatches(ports, family).flatMap((match) => [rule('tcp', match), rule('udp', match)]);
}

function targetOf(action: IpSet['action'], protocol: string | undefined): string {
  if (action === 'drop') return 'DROP';
  if (action === 'tarpit') return protocol === 'tcp' ? 'TARPIT' : 'DROP';
  return protocol === 'tcp' ? 'REJECT --reject-with tcp-reset' : 'REJECT';
}

function portMatches(ports: readonly number[], family: 4 | 6): string[] {
  const ranges = rangesOf(ports);
  const direct = Array.from(
    { length: Math.ceil(ranges.length / RANGES_A_RULE) },
    (_, at) => `-m multiport --dports ${ranges.slice(at * RANGES_A_RULE, (at + 1) * RANGES_A_RULE).join()}`,
  );
  // Asking about DNAT turns connection tracking on, whose table a flood can fill. Only a host that forwards needs it.
  if (!existsSync(FORWARDING[family]) || Number(readFileSync(FORWARDING[family], 'latin1')) === 0) return direct;
  return [
    ...direct.map((match) => `${match} -m conntrack ! --ctstate DNAT`),
    ...ranges.map((range) => `-m conntrack --ctstate DNAT --ctdir ORIGINAL --ctorigdstport ${range}`),
  ];
}

function rangesOf(sorted: readonly number[]): string[] {
  const ranges: [first: number, last: number][] = [];
  for (const port of sorted) {
    const range = ranges.at(-1);
    if (range && port <= range[1] + 1) range[1] = port;
    else ranges.push([port, port]);
  }
  return ranges.map(([first, last]) => (first === last ? `${first}` : `${first}:${last}`));
}
