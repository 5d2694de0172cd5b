/** The conformance suite's settings for one flavour of iptables. */
export function suiteFor(iptables) {
  const ip6tables = iptables.replace('ip', 'ip6');
  return {
    name: `blocker-ipset with ${iptables}`,
    plugin: new URL('../dist/index.js', import.meta.url),
    options: { iptables },
    programs: ['ipset', iptables, ip6tables, 'setpriv', 'mount'],
    can: ['reject', 'redirect', 'ports'],
    counts: true,
    adminRules: `ipset create merlon-admins hash:ip
      for program in ${iptables} ${ip6tables}; do for chain in INPUT FORWARD; do
        $program -w -A $chain -m conntrack --ctstate ESTABLISHED -j ACCEPT
      done; done`,
    snapshot: `${iptables} -w -S; ${ip6tables} -w -S; ipset save
      for program in ${iptables} ${ip6tables}; do $program -w -t nat -S; done`,
    empty: 'ipset flush',
    sabotage: {
      'a flushed chain': `${ip6tables} -w -F merlon`,
      'a deleted rule': `${iptables} -w -D merlon 1`,
      'a deleted jump': `${iptables} -w -D FORWARD -j merlon`,
      'an accept ahead of the jump': `${iptables} -w -I INPUT -p tcp -j ACCEPT`,
      'a deleted element': 'ipset del merlon-d4 $BANNED',
      'a foreign element': 'ipset add merlon-d4 $STRANGER',
      'a set of another type': `${iptables} -w -F merlon; until ipset destroy merlon-d4; do sleep 0.1; done
        ipset create merlon-d4 hash:ip; ${iptables} -w -A merlon -m set --match-set merlon-d4 src -j DROP`,
      'a flushed table': iptables === 'iptables-nft' ? 'nft flush ruleset' : `${iptables} -w -F; ${iptables} -w -X`,
    },
  };
}
