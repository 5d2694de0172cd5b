import { NetworkMap } from '../address/network-map.js';
import type { Network } from '../address/network.js';
import type { Ban } from '../api/bans.js';
import type { Context } from '../api/plugin.js';
import type { Engine } from '../engine/engine.js';
import type { Protection } from '../guard/guard.js';
import { Roster } from './roster.js';

/** Gives plugins their narrow views of the guard, the ledger and history, and keeps track of the lists that they set. */
export class Views {
  readonly #engine: Engine;
  readonly #lists = new Map<string, { isOrphan: () => boolean; drop: () => void }>();
  readonly #watchers = new Set<(ban: Ban) => void>();
  readonly #roster: Roster;
  #proxies: { listed: readonly Network[]; map: NetworkMap<true> } | undefined;

  constructor(engine: Engine) {
    this.#engine = engine;
    this.#roster = new Roster(engine);
  }

  for(
    name: string,
    signal: AbortSignal,
    isolate: (work: () => void) => void,
  ): Pick<Context, 'history' | 'ledger' | 'guard' | 'about' | 'control' | 'fleet'> {
    const { recorder, ledger, guard, plugins, clock } = this.#engine;
    const own = (key: string, set: () => void, drop: () => void): void => {
      if (signal.aborted) return;
      set();
      this.#lists.set(key, { isOrphan: () => signal.aborted, drop });
    };
    return {
      about: (network) => this.#engine.about(network),
      history: { ...recorder.history, note: (note) => recorder.addNote(note) },
      ledger: {
        covering: (network, time) => ledger.covering(network, time),
        active: () => ledger.active().filter(({ shadow }) => !shadow),
        propose: (proposal) =>
          signal.aborted ? { outcome: 'refused', reason: `${name} has closed` } : this.#engine.propose(proposal, name),
        lift: (ban, who) => this.#engine.lift(ban, who),
        watch: (onChange) => {
          if (signal.aborted) return;
          const watcher = (ban: Ban): void => isolate(() => onChange(ban));
          this.#watchers.add(watcher);
          signal.addEventListener('abort', () => this.#watchers.delete(watcher));
        },
        isEnforced: (ban) => plugins.enforcers.some((enforcer) => enforcer.holds(ban)),
        verify: async () => (await Promise.all(plugins.enforcers.map((enforcer) => enforcer.recheck()))).find(Boolean),
        hold(list, networks, terms) {
          const hold = (held: typeof networks): void => ledger.hold(name, list, held, terms, clock.now());
          own(
            `hold ${name} ${list}`,
            () => hold(networks),
            () => hold([]),
          );
        },
      },
      control: this.#engine.control,
      fleet: this.#roster.for(name, signal),
      guard: {
        protects: (network) => guard.protects(network),
        allowed: () => guard.allowed(),
        isTrustedProxy: (network) => this.#isTrustedProxy(network),
        protect(list, networks, { reason, services }) {
          const group = `protect ${name} ${list}`;
          own(
            group,
            () =>
              guard.set(
                group,
                networks.map((network): Protection => [network, reason]),
                services,
              ),
            () => guard.set(group, []),
          );
        },
      },
    };
  }

  tellWatchers(ban: Ban): void {
    for (const watcher of this.#watchers) watcher(ban);
  }

  /** Drops the lists of closed plugins. Called only after a reload, so that one which is set again has no gap. */
  dropOrphans(): void {
    // Bans go before protections, so that nothing protected is blocked in between.
    for (const [key, { isOrphan, drop }] of [...this.#lists].sort()) {
      if (isOrphan() && this.#lists.delete(key)) drop();
    }
  }

  #isTrustedProxy(network: Network): boolean {
    // A reload replaces the list, and keeps the plugins whose options are the same.
    const listed = this.#engine.config.trustedProxies;
    if (listed.length === 0) return false;
    if (this.#proxies?.listed !== listed) {
      this.#proxies = { listed, map: new NetworkMap() };
      for (const proxy of listed) this.#proxies.map.set(proxy, true);
    }
    return this.#proxies.map.find(network) === true;
  }
}
