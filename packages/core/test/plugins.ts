import { definePlugin, z } from '@merlon/core';

export function plugin(name, setup) {
  return definePlugin({ name, apiVersion: 1, options: z.object({ value: z.number().optional() }), setup });
}

/** A blocker whose firewall is a map that a test can read and spoil. The real ones are tested against the kernel. */
export function mapBlocker(name = 'map', capabilities = { actions: ['drop', 'reject'], ports: true }) {
  const held = new Map();
  const firewall = { held, calls: [], broken: undefined, refuses: undefined, holds: () => [...held.keys()].sort() };
  const keyOf = ({ network, action, ports }) => [network, action === 'drop' ? '' : action, ports].join(' ').trim();
  const put = (entries) => {
    const refused = entries.filter(({ network }) => String(network) === firewall.refuses);
    for (const entry of entries) if (!refused.includes(entry)) held.set(keyOf(entry), entry.until);
    return refused.map((entry) => ({ entry, reason: 'no room' }));
  };
  const call = (method, work) => async (argument) => {
    if (method !== 'verify') firewall.calls.push([method, argument]);
    if (firewall.broken) throw new Error(firewall.broken);
    if (firewall.hangsIn === method) await new Promise(() => {});
    return work(argument);
  };
  firewall.plugin = plugin(name, ({ hooks }) =>
    hooks.blocker.tap({
      summary: name,
      capabilities,
      replace: call('replace', (entries) => (held.clear(), put(entries))),
      apply: call('apply', ({ add, remove }) => (remove.forEach((entry) => held.delete(keyOf(entry))), put(add))),
      verify: call('verify', (entries) =>
        entries.every((entry) => held.has(keyOf(entry))) ? undefined : 'entries are gone',
      ),
      clear: call('clear', () => held.clear()),
    }),
  );
  return firewall;
}
