// A child process that holds one blocker and passes the suite's calls on to it, with no core in between.
import { Network, systemClock } from '@merlon/core';
import type { Action, Blocker, Context, Entry, Plugin, Refusal } from '@merlon/core';
import { createLogger } from '@merlon/core/host';
import { serve } from './remote.js';

/** An entry as JSON. With no `until` it is permanent, and with no `action` it drops. */
export interface PlainEntry {
  network: string;
  action?: Action;
  ports?: number[];
  until?: number;
}

export type Driver = typeof methods;

const problems = new Map<string, string>();
const state = new Map<string, unknown>();
let probe: () => Promise<void> | undefined;
let blocker: Blocker;
let skipped = 0;

const methods = {
  async start(module: string, written: unknown, folder: string): Promise<Blocker['capabilities']> {
    const { default: plugin } = (await import(module)) as { default: Plugin };
    const options = plugin.options.parse(written);
    probe = () => plugin.probe?.(options);
    await plugin.setup?.(contextFor(plugin.name, folder), options);
    return blocker.capabilities;
  },
  probe: () => probe(),
  status: () => ({ summary: blocker.summary, problems: [...problems.values()] }),
  /** Moves the blocker's clock on. The kernel's stays. */
  skip: (time: number) => void (skipped += time),
  replace: async (entries: PlainEntry[]) => plain(await blocker.replace(entries.map(entryOf))),
  apply: async (add: PlainEntry[], remove: PlainEntry[] = []) =>
    plain(await blocker.apply({ add: add.map(entryOf), remove: remove.map(entryOf) })),
  verify: (entries: PlainEntry[]) => blocker.verify(entries.map(entryOf)),
  /** The packets blocked since the last call, by network. Those of no known entry are under `''`. */
  packets(): Record<string, number> {
    const sums: Record<string, number> = {};
    for (let part; (part = blocker.takePackets?.())?.length;) {
      for (const { entry, count } of part) {
        const name = entry?.network.toString() ?? '';
        sums[name] = (sums[name] ?? 0) + count;
      }
    }
    return sums;
  },
  clear: () => blocker.clear(),
};

serve(methods);

function entryOf({ network, action = 'drop', ports, until = Infinity }: PlainEntry): Entry {
  return { network: Network.from(network), action, ports, until };
}

function plain(refusals: Refusal[]): { network: string; reason: string }[] {
  return refusals.map(({ entry, reason }) => ({ network: entry.network.toString(), reason }));
}

/** The parts of a context that a blocker has a use for. */
function contextFor(name: string, folder: string): Context {
  const ignore = (): void => {};
  const context: Omit<Context, 'hooks' | 'history' | 'ledger' | 'control' | 'fleet'> & {
    hooks: Pick<Context['hooks'], 'blocker'>;
  } = {
    name,
    mode: 'run',
    dryRun: false,
    hooks: { blocker: { tap: (tapped) => void (blocker = tapped) } },
    log: createLogger({ level: 'debug', format: ({ msg }) => msg, write: (line) => void process.stderr.write(line) }),
    clock: { ...systemClock, now: () => Date.now() + skipped },
    signal: new AbortController().signal,
    stateDir: folder,
    configDir: folder,
    state: {
      get: <T>(key: string) => state.get(key) as T,
      set: (key, value) => void state.set(key, value),
      delete: (key) => void state.delete(key),
      entries: <T>() => state as Map<string, T>,
      beforeCommit: ignore,
    },
    status: {
      describe: ignore,
      count: ignore,
      gauge: ignore,
      problem: (key, message) => void problems.set(key, message),
      resolve: (key) => void problems.delete(key),
    },
    guard: { protects: () => undefined, isTrustedProxy: () => false, protect() {}, allowed: () => [] },
    about: () => undefined,
    notify: ignore,
    serve: ignore,
    onClose: ignore,
  };
  return context as Context;
}
