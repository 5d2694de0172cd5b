import { isDeepStrictEqual } from 'node:util';
import type { Proposal, Verdict } from '../api/bans.js';
import type { Records } from '../api/records.js';
import type { LoadedPlugin } from '../config/plugin-loader.js';
import { Enforcer } from '../enforce/enforcer.js';
import type { OnPackets } from '../enforce/packet-collector.js';
import { messageOf } from '../errors.js';
import type { Instance, Surroundings } from './instance.js';
import type { Supervised } from './supervise-source.js';
import { wire, type Wiring } from './wiring.js';

export function isUnchanged(a: LoadedPlugin, b: LoadedPlugin): boolean {
  // One that asks for sources reads files of its own, and those may have changed.
  if (a.plugin.sources) return a === b;
  return a.plugin === b.plugin && isDeepStrictEqual(a.written, b.written);
}

/** The plugins that run, in order, and their life cycle. */
export class PluginSet {
  readonly #enforcers = new Map<Instance, Enforcer[]>();
  readonly #propose: (proposal: Proposal, by: string) => Verdict;
  readonly #onPackets: OnPackets;
  readonly #sources: Supervised[] = [];
  instances: Instance[] = [];
  hooks: Wiring;

  constructor(propose: (proposal: Proposal, by: string) => Verdict, onPackets: OnPackets) {
    this.#onPackets = onPackets;
    this.#propose = propose;
    this.hooks = this.#wire();
  }

  get enforcers(): Enforcer[] {
    return [...this.#enforcers.values()].flat();
  }

  find(name: string): Instance | undefined {
    return this.instances.find((instance) => instance.name === name);
  }

  /** Sets plugins up in order. `fill` gives the new blockers the ledger before their first call. */
  async add(instances: readonly Instance[], { dryRun }: Pick<Surroundings, 'dryRun'>, fill: () => void): Promise<void> {
    for (const instance of instances) await instance.start();
    for (const instance of dryRun ? [] : instances) {
      this.#enforcers.set(
        instance,
        instance.stages.blocker.map((blocker) => new Enforcer(blocker, instance.context, this.#onPackets)),
      );
    }
    this.instances = [...this.instances, ...instances];
    this.hooks = this.#wire();
    // No `await` since the enforcers were made: an empty first call would lift the bans that a crash left in force.
    fill();
    await Promise.all(this.enforcers.map((enforcer) => enforcer.settled()));
  }

  /** Why a plugin did not start, or cannot reach its firewall. */
  failureOf(instance: Instance): string | undefined {
    return instance.failure ?? this.#enforcers.get(instance)?.find((enforcer) => enforcer.failure)?.failure;
  }

  /** Closes plugins in reverse order, and gives what went wrong. */
  async remove(instances: readonly Instance[], how: { keep: boolean }): Promise<string[]> {
    const failures: string[] = [];
    for (const instance of instances.toReversed()) {
      const enforcers = this.#enforcers.get(instance) ?? [];
      this.instances = this.instances.filter((other) => other !== instance);
      this.#enforcers.delete(instance);
      this.hooks = this.#wire();
      for (const enforcer of enforcers) {
        await enforcer.close(how).catch((error: unknown) => failures.push(`${instance.name}: ${messageOf(error)}`));
      }
      failures.push(...(await instance.close(how)));
    }
    return failures;
  }

  async startSources(push: (records: Records, to?: string) => void): Promise<void> {
    const programs = this.instances.flatMap(({ stages }) =>
      stages.detector.flatMap((detector) => detector.programs ?? []),
    );
    this.hooks.source.call({ push, programs }, this.#sources);
    await Promise.all(this.#sources.map(({ started }) => started));
  }

  async stopSources(): Promise<void> {
    await Promise.all(this.#sources.splice(0).map((source) => source.stop()));
  }

  #wire(): Wiring {
    return wire(this.instances, (instance) => this.#enforcers.get(instance) ?? [], this.#propose);
  }
}
