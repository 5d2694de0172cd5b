import type { SyncHook } from 'tapable';
import type { Ban, Proposal, Verdict } from '../api/bans.js';
import type { Event, Notice } from '../api/events.js';
import type { Records } from '../api/records.js';
import type { Detector, Policy, Report } from '../api/stages.js';
import type { LoadedPlugin } from '../config/plugin-loader.js';
import type { Enforcer } from '../enforce/enforcer.js';
import { library } from '../system/lazy.js';
import type { Instance } from './instance.js';
import { superviseSource, type Outlet, type Supervised } from './supervise-source.js';

const MOST_EVENTS_AT_ONCE = 500_000;

export type Wiring = ReturnType<typeof createHooks>;

type SharedOutlet = Omit<Outlet, 'push'> & { push(this: void, records: Records, to?: string): void };

// Each hook hands its taps a function to call with their stage, so one hook serves all of a stage's methods.
function createHooks(): {
  source: SyncHook<[outlet: SharedOutlet, running: Supervised[]]>;
  detector: SyncHook<[call: (detector: Detector, report: Report, of: LoadedPlugin) => void, found: Event[]]>;
  policy: SyncHook<[call: (policy: Policy, propose: (proposal: Proposal) => Verdict, name: string) => void]>;
  blocker: SyncHook<[call: (enforcer: Enforcer, name: string) => void]>;
  notifier: SyncHook<[notice: Notice]>;
} {
  const SyncHook = library('tapable/lib/SyncHook.js');
  return {
    source: new SyncHook(['outlet', 'running']),
    detector: new SyncHook(['call', 'found']),
    policy: new SyncHook(['call']),
    blocker: new SyncHook(['call']),
    notifier: new SyncHook(['notice']),
  };
}

/** Taps the five hook points with what the plugins gave. tapable cannot untap, so a reload wires anew. */
export function wire(
  instances: readonly Instance[],
  enforcersOf: (instance: Instance) => Enforcer[],
  propose: (proposal: Proposal, by: Ban['by']) => Verdict,
): Wiring {
  const hooks = createHooks();
  for (const instance of instances) {
    const { name, stages, context, loaded } = instance;
    for (const [index, source] of stages.source.entries()) {
      hooks.source.tap(name, ({ push, ...rest }, running) => {
        const outlet: Outlet = { ...rest, push: (records) => push(records, loaded.feeds) };
        running.push(superviseSource(source, context, outlet, `source ${index}`));
      });
    }
    for (const detector of stages.detector) {
      hooks.detector.tap(name, (call, found) => {
        const most = found.length + MOST_EVENTS_AT_ONCE;
        const report: Report = (event) => {
          // Refused here, under the plugin's name, so that it cannot spoil the events of the others.
          if (typeof event.address?.length !== 'number' || typeof event.address === 'string')
            throw new TypeError("an event's address must be a Network");
          if (!(event.count > 0 && event.count < Infinity) || !Number.isFinite(event.time))
            throw new TypeError('an event needs a time, and a count above zero');
          if (found.length >= most) return instance.status.count('events dropped');
          event.detector = name;
          found.push(event);
        };
        instance.isolate(() => call(detector, report, loaded));
      });
    }
    for (const policy of stages.policy) {
      hooks.policy.tap(name, (call) =>
        instance.isolate(() => call(policy, (proposal) => propose(proposal, name), name)),
      );
    }
    for (const enforcer of enforcersOf(instance)) hooks.blocker.tap(name, (call) => call(enforcer, name));
    for (const notifier of stages.notifier) {
      hooks.notifier.tap(name, (notice) => instance.isolate(() => notifier.notify(notice)));
    }
  }
  return hooks;
}
