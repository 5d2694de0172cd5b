export const COUNTERS = / -c (\d+) \d+/;

const HARMLESS_TARGETS = new Set([
  'DROP',
  'REJECT',
  'LOG',
  'NFLOG',
  'MARK',
  'CONNMARK',
  'TCPMSS',
  'SET',
  'AUDIT',
  'TARPIT',
  'REDIRECT',
]);

/** A table: the rules of each chain, as iptables prints them after `-A CHAIN`. */
export type Filter = Map<string, string[]>;

export function filterIn(listed: string): Filter {
  const filter: Filter = new Map();
  for (const [, verb, chain, rule] of listed
    .replace(new RegExp(COUNTERS, 'g'), '')
    .matchAll(/^-([PNA]) (\S+) ?(.*)/gm)) {
    if (verb === 'A') filter.get(chain!)?.push(rule!);
    else filter.set(chain!, []);
  }
  return filter;
}

// Versions of iptables print a rule in different ways, but these parts alike.
export function gistOf(rule: string): string {
  return (rule.match(/(?:! )?(?:-[psdioj]|--match-set|--dports|--ctorigdstport|--to-ports) \S+/g) ?? []).join(' ');
}

/** Chains that only block, such as another Merlon's, may come first: two of them must not fight for the place. */
export function mayAccept(rule: string, filter: Filter, entered?: Set<string>): boolean {
  const isInHook = !entered;
  const [, verb, target] = /(?:^| )-([jg]) (\S+)/.exec(rule.replace(/"(?:\\.|[^"\\])*"/g, '')) ?? [];
  if (target === undefined || HARMLESS_TARGETS.has(target)) return false;
  // In a built-in chain these two end at its policy.
  if (target === 'RETURN') return isInHook;
  if (verb === 'g' && isInHook) return true;
  // Each chain once: the paths through a few dozen can be past counting.
  const chains = entered ?? new Set();
  if (chains.has(target)) return false;
  chains.add(target);
  return filter.get(target)?.some((inner) => mayAccept(inner, filter, chains)) ?? true;
}
