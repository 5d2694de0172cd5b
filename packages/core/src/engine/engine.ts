import type { Logger } from 'pino';
import type { Network } from '../address/network.js';
import type { Ban, Proposal, Verdict } from '../api/bans.js';
import type { Control } from '../api/control.js';
import type { Event } from '../api/events.js';
import type { Detector, Report } from '../api/stages.js';
import type { Config } from '../config/config.js';
import type { LoadedPlugin } from '../config/plugin-loader.js';
import { NO_CONTROL } from '../control/control.js';
import { messageOf } from '../errors.js';
import { BY_HAND, Guard, type Protection } from '../guard/guard.js';
import { ALWAYS_PROTECTED, type Host } from '../guard/host.js';
import { RecentLogins } from '../guard/recent-logins.js';
import { banToJson, type BanJson } from '../ledger/describe.js';
import { Ledger } from '../ledger/ledger.js';
import { Instance } from '../plugins/instance.js';
import { PluginSet } from '../plugins/plugin-set.js';
import { Views } from '../plugins/views.js';
import type { Clock } from '../time/clock.js';
import { Announcer } from './announcer.js';
import { Recorder } from './recorder.js';
import { Rush } from './rush.js';
import { StatusBoard } from './status-board.js';

export const CORE = 'merlon';

export interface EngineOptions {
  config: Config;
  clock: Clock;
  log: Logger;
  host: Host;
}

/** The path from records to bans, which the daemon and `scan` share. They differ in their clock, and in what a ban sets off. */
export abstract class Engine {
  readonly clock: Clock;
  readonly log: Logger;
  readonly board: StatusBoard;
  readonly rush: Rush;
  readonly recorder: Recorder;
  readonly guard: Guard;
  readonly ledger: Ledger;
  readonly plugins = new PluginSet(
    (proposal, by) => this.propose(proposal, by),
    (packets) => this.recorder.addPackets(packets),
  );
  readonly control: Control = NO_CONTROL;
  readonly mode: 'run' | 'scan';
  readonly dryRun: boolean;
  config: Config;
  protected readonly announcer: Announcer;
  protected readonly logins: RecentLogins;
  protected readonly views = new Views(this);
  readonly #host: Host;

  constructor({ config, clock, log, host }: EngineOptions, mode: 'run' | 'scan', dryRun: boolean) {
    this.config = config;
    this.clock = clock;
    this.log = log;
    this.mode = mode;
    this.dryRun = dryRun;
    this.#host = host;
    this.rush = new Rush(clock);
    this.announcer = new Announcer(
      log,
      this.rush,
      (notice) => mode === 'run' && this.plugins.hooks.notifier.call(notice),
    );
    this.board = new StatusBoard(CORE, clock, (notice) => this.announcer.add(notice));
    this.recorder = new Recorder(
      clock,
      this.rush,
      this.board,
      mode === 'run',
      (network) => this.about(network)?.Country,
    );
    this.logins = new RecentLogins(this.recorder.stateOf(`${CORE}:logins`), clock);
    this.guard = new Guard(this.logins, (changed) => this.onGuardChange(changed));
    this.ledger = new Ledger(this.guard, (ban, cause) => this.onLedgerChange(ban, cause));
  }

  protected abstract onLedgerChange(ban: Ban, cause?: Event): void;

  protected abstract onGuardChange(changed: Network[]): void;

  decide(events: readonly Event[]): void {
    const unprotected = this.#passGuard(events);
    if (unprotected.length < events.length)
      this.board.count('events from protected addresses', events.length - unprotected.length);
    if (unprotected.length === 0) return;
    this.plugins.hooks.policy.call((policy) => {
      if (policy.weigh)
        for (const event of unprotected) event.weight = Math.max(event.weight ?? 1, policy.weigh(event));
    });
    const keepers: (string | undefined)[] = [];
    this.plugins.hooks.policy.call((policy, _, name) => policy.keepsOwnEvents && keepers.push(name));
    const shared = keepers.length > 0 ? unprotected.filter(({ detector }) => !keepers.includes(detector)) : unprotected;
    this.plugins.hooks.policy.call((policy, propose, name) => {
      const due = policy.keepsOwnEvents ? unprotected.filter(({ detector }) => detector === name) : shared;
      if (due.length > 0) policy.decide?.(due, propose);
    });
  }

  propose(proposal: Proposal, by: string): Verdict {
    // Every host that counted a peer's event comes to the same ban, and only the one that saw it should tell of it.
    const peer = proposal.peer ?? proposal.event?.peer;
    const verdict = this.ledger.propose(peer === proposal.peer ? proposal : { ...proposal, peer }, by);
    if (verdict.outcome === 'refused') {
      this.board.count('proposals refused');
      this.log.debug({ plugin: by }, `Not banning ${proposal.subject.network.toString()}: ${verdict.reason}`);
    } else if (verdict.outcome === 'banned' && by !== BY_HAND && peer === undefined) {
      this.plugins.hooks.policy.call((policy, propose) => policy.banned?.(verdict.ban, propose));
    }
    return verdict;
  }

  /** What the policies know of a network, such as its country. */
  about(network: Network): Record<string, string> | undefined {
    let facts: Record<string, string> | undefined;
    this.plugins.hooks.policy.call((policy) => {
      const more = policy.about?.(network);
      if (more) facts = { ...facts, ...more };
    });
    return facts;
  }

  describe(ban: Ban): BanJson {
    return { ...banToJson(ban), about: this.about(ban.subject.network) };
  }

  lift(ban: Ban, who: string): void {
    if (ban.ended || ban.list !== undefined) return;
    const time = this.clock.now();
    this.ledger.end(ban, time, 'unbanned');
    const text = `lifted the ban of ${ban.rule}`;
    this.recorder.addNote({ time, type: 'unban', network: ban.subject.network, by: who, text });
  }

  protected askDetectors(call: (detector: Detector, report: Report, of: LoadedPlugin) => unknown): Event[] {
    const found: Event[] = [];
    this.plugins.hooks.detector.call(call, found);
    return found;
  }

  protected instantiate(loaded: LoadedPlugin): Instance {
    const { mode, dryRun, clock, log, recorder, views } = this;
    return new Instance(loaded, {
      ...{ mode, dryRun, clock, log, views, stateDir: this.config.stateDir, configDir: this.config.folder },
      stateOf: (owner, signal) => recorder.stateOf(owner, signal),
      notify: (notice) => this.announcer.add(notice),
    });
  }

  protected protectConfigured(): void {
    const { allow, trustedProxies } = this.config;
    const allowed = allow.map((network): Protection => [network, "in the config's allow list"]);
    this.guard.set('allow', allowed);
    this.guard.set('config', [
      ...trustedProxies.map((network): Protection => [network, 'a trusted proxy']),
      ...ALWAYS_PROTECTED,
    ]);
  }

  protected protectHostAddresses(): void {
    try {
      this.guard.set('addresses', this.#host.addresses());
      this.board.resolve('addresses');
    } catch (error) {
      this.board.problem('addresses', `This host's addresses cannot be read. Put them in "allow": ${messageOf(error)}`);
    }
  }

  protected async protectLifelines(): Promise<void> {
    try {
      this.guard.set('lifelines', await this.#host.lifelines());
      this.board.resolve('lifelines');
    } catch (error) {
      this.board.problem('lifelines', `This host's gateways cannot be read. Put them in "allow": ${messageOf(error)}`);
    }
  }

  protected async protectAll(): Promise<void> {
    this.protectConfigured();
    this.protectHostAddresses();
    await this.protectLifelines();
  }

  /** Notes logins, and leaves out protected addresses, so that they cannot count against the prefix around them either. */
  #passGuard(events: readonly Event[]): Event[] {
    const unprotected: Event[] = [];
    let previous: Event | undefined;
    let isOpen = true;
    for (let at = 0; at < events.length; at++) {
      const event = events[at]!;
      if (event.kind === 'success') this.logins.add(event.address, event.time);
      // Events come in runs from one client, and the guard may hold very long lists.
      if (event.address !== previous?.address || event.service !== previous.service)
        isOpen = this.guard.protects(event.address, event.service) === undefined;
      previous = event;
      if (isOpen) unprotected.push(event);
    }
    return unprotected;
  }
}
