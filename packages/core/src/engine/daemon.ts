import type { Network } from '../address/network.js';
import type { Ban, Proposal, Verdict } from '../api/bans.js';
import type { Event } from '../api/events.js';
import type { Records } from '../api/records.js';
import type { Config } from '../config/config.js';
import { controlOf } from '../control/control.js';
import { dispatch } from '../enforce/dispatch.js';
import { messageOf } from '../errors.js';
import { Allowances } from '../guard/allowances.js';
import { BY_HAND } from '../guard/guard.js';
import { banNotice, describeEvent } from '../ledger/describe.js';
import type { Instance } from '../plugins/instance.js';
import { isUnchanged } from '../plugins/plugin-set.js';
import { every, withDeadline, type Cancel } from '../time/clock.js';
import { formatDuration, MINUTE, SECOND } from '../time/duration.js';
import { BanMeter } from './ban-meter.js';
import { ClockWatch } from './clock-watch.js';
import { Comprehension } from './comprehension.js';
import { CORE, Engine, type EngineOptions } from './engine.js';
import { reportMissingStages } from './missing-stages.js';
import { RuleTally } from './rule-tally.js';

const VETTING_DEADLINE = 5 * SECOND;

/** The engine on the real clock: it runs sources, keeps firewalls in step and remembers. */
export class Daemon extends Engine {
  readonly allowances = new Allowances(this.recorder.stateOf(`${CORE}:allowed`), this.guard);
  readonly startedAt = this.clock.now();
  readonly ruleTally = new RuleTally();
  readonly banMeter = new BanMeter(this.clock, () => this.plugins.enforcers);
  override readonly control = controlOf(this);
  readonly comprehension = new Comprehension(this.board, this.clock);
  readonly #clockWatch = new ClockWatch(this.clock, (by) => this.#onClockJump(by));
  readonly #vetting = new Set<Promise<unknown>>();
  readonly #timers: Cancel[] = [];
  #store: Instance | undefined;
  #addressesReadAt = 0;
  ready = false;
  /** How many entries of lists are in force, until a list or the guard changes. */
  listedBans: number | undefined;

  constructor(options: EngineOptions & { dryRun: boolean }) {
    super(options, 'run', options.dryRun);
  }

  /** Throws only if the store cannot be opened: going on without it would lift every ban. */
  async start(): Promise<void> {
    await this.announcer.holdDuring(async () => {
      await this.#restore();
      const others = this.config.plugins
        .filter(({ plugin }) => !plugin.store)
        .map((loaded) => this.instantiate(loaded));
      await this.#add(this.#store ? [this.#store, ...others] : others);
    });
    this.#timers.push(
      every(this.clock, SECOND, () => this.#tick()),
      every(this.clock, 5 * SECOND, () => this.protectHostAddresses()),
      every(this.clock, 30 * SECOND, () => void this.protectLifelines()),
    );
    await this.plugins.startSources((records, to) => this.push(records, to));
    reportMissingStages(this);
    // Starting places are saved first, so that no crash after "ready" can make a first start of the next.
    await this.settled();
    this.ready = true;
  }

  /** Restarts the plugins whose options changed. If one of them then fails, it goes back and throws. */
  async reload(config: Config): Promise<void> {
    const previous = this.config;
    const [store, nextStore] = [previous, config].map(({ plugins }) => plugins.find(({ plugin }) => plugin.store));
    const sameStore = store && nextStore ? isUnchanged(store, nextStore) : store === nextStore;
    if (config.stateDir !== previous.stateDir || !sameStore)
      throw new Error('A change of stateDir or of the store needs a restart.');

    await this.plugins.stopSources();
    try {
      await this.announcer.holdDuring(async () => {
        const failures = await this.#startChanged(config);
        if (failures.length > 0) await this.#startChanged(previous);
        this.protectConfigured();
        // Last, so that a new firewall holds the bans before the old one lets go of them.
        const wanted = new Set(this.config.plugins.map(({ name }) => name));
        await this.#remove(this.plugins.instances.filter(({ name }) => !wanted.has(name)));
        this.views.dropOrphans();
        if (failures.length > 0) throw new Error(failures.join('\n'));
      });
    } finally {
      await this.plugins.startSources((records, to) => this.push(records, to));
      reportMissingStages(this);
    }
  }

  /** Gives what could not be undone or saved. */
  async stop(how: { keep: boolean }): Promise<string[]> {
    this.ready = false;
    for (const cancel of this.#timers) cancel();
    await this.plugins.stopSources();
    await Promise.all(this.#vetting);
    await this.settled();
    const failures = await this.plugins.remove(
      this.plugins.instances.filter((instance) => instance !== this.#store),
      how,
    );
    await this.recorder.close();
    if (this.recorder.failure !== undefined) failures.push(`The last changes were not saved: ${this.recorder.failure}`);
    failures.push(...(await this.plugins.remove(this.plugins.instances, how)));
    this.announcer.flush();
    return failures;
  }

  /** Waits until firewalls, store and notifiers have heard of all so far. Gives what went wrong. */
  async settled(): Promise<string[]> {
    const faults = await Promise.all(this.plugins.enforcers.map((enforcer) => enforcer.settled()));
    await this.recorder.commit();
    this.announcer.flush();
    return [...faults, this.recorder.failure].filter((fault) => fault !== undefined);
  }

  /** `to` is the plugin that asked for the source, if one did. */
  push(records: Records, to?: string): void {
    let understood = 0;
    const events = this.askDetectors((detector, report, { name, isFed }) => {
      if (to === (isFed ? name : undefined)) understood += detector.detect(records, report) ?? 0;
    });
    this.banMeter.since(records.live ? records.time : undefined, () => this.decide(events));
    if (records.type !== 'lines') return;
    this.rush.note(records.count);
    this.board.count('lines', records.count);
    this.comprehension.note(records, understood);
  }

  override decide(reported: readonly Event[]): void {
    if (reported.length === 0) return;
    this.#clockWatch.look();
    // Backlog from the future means a wrong time zone. Moved to now, hours of it would look like one burst.
    const latest = this.clock.now() + MINUTE;
    const events = reported.filter(({ time }) => time <= latest);
    if (events.length < reported.length)
      this.board.count('events dated in the future', reported.length - events.length);
    if (this.log.isLevelEnabled('debug')) for (const event of events) this.log.debug(describeEvent(event));
    super.decide(events);
    // The firewalls hear first, and the books are kept after.
    this.plugins.hooks.blocker.call((enforcer) => enforcer.flush());
    this.board.count('events', events.length);
    this.ruleTally.add(events);
    this.recorder.addEvents(events);
  }

  override propose(proposal: Proposal, by: string): Verdict {
    this.#clockWatch.look();
    const now = this.clock.now();
    if (Math.abs(now - this.#addressesReadAt) > SECOND) {
      this.#addressesReadAt = now;
      this.protectHostAddresses();
    }
    const checks: Promise<unknown>[] = [];
    if (by !== BY_HAND) {
      this.plugins.hooks.policy.call((policy) => {
        const check = policy.vet?.(proposal);
        if (check) checks.push(check);
      });
    }
    if (checks.length === 0) return super.propose(proposal, by);
    const { arrival } = this.banMeter;
    const vetting: Promise<unknown> = withDeadline(this.clock, VETTING_DEADLINE, 'late', Promise.allSettled(checks))
      .catch(() => this.board.count('proposals not vetted in time'))
      .then(() => this.#vetting.delete(vetting) && this.banMeter.since(arrival, () => super.propose(proposal, by)));
    this.#vetting.add(vetting);
    return { outcome: 'pending' };
  }

  protected onLedgerChange(ban: Ban, cause?: Event): void {
    const { ended, subject } = ban;
    dispatch(ban, this);
    if (ban.list !== undefined) {
      this.listedBans = undefined;
      return;
    }
    this.recorder.addBan(ban, cause);
    if (!ended) this.board.count(ban.shadow ? 'shadow bans' : 'bans');
    if (!ended && !ban.shadow) this.banMeter.add(ban);
    if (!ban.shadow) this.views.tellWatchers(ban);
    if (ended?.cause === 'unbanned' || ended?.cause === 'allowed')
      this.plugins.hooks.policy.call((policy) => policy.lifted?.(ban));
    // Bans that were over before they were made, or before the start, are history and not news.
    const now = this.clock.now();
    const isNews = ended
      ? ended.cause !== 'replaced' && ended.time > now - MINUTE && ended.time >= this.startedAt
      : ban.until > now;
    if (!isNews) return;
    // The host that made a ban tells of it. Otherwise one attacker would send a mail from each host of the fleet.
    if (ban.peer !== undefined) this.log.info({ plugin: ban.by }, banNotice(ban, cause, undefined, ended).summary);
    else if (!ban.shadow) this.announcer.add(() => banNotice(ban, cause, this.about(subject.network), ended));
    else if (!ended)
      this.log.info({ plugin: ban.by }, `In shadow, not enforced: ${banNotice(ban, cause, undefined, ended).summary}`);
  }

  protected onGuardChange(changed: Network[]): void {
    this.listedBans = undefined;
    if (this.ledger.size === 0) return;
    for (const ban of new Set(changed.flatMap((network) => this.ledger.overlapping(network)))) {
      if (ban.list !== undefined || this.guard.permitted(ban).length > 0) dispatch(ban, this);
      else this.ledger.end(ban, this.clock.now(), 'allowed');
    }
  }

  async #restore(): Promise<void> {
    const loaded = this.config.plugins.find(({ plugin }) => plugin.store);
    if (loaded) {
      const store = (this.#store = this.instantiate(loaded));
      try {
        const bans = await this.recorder.open(await store.openStore(), () => this.ledger.active());
        for (const ban of bans) this.ledger.restore(ban);
      } catch (error) {
        await store.close({ keep: true });
        throw new Error(`${store.name}: ${messageOf(error)}`, { cause: error });
      }
    }
    // The clock was set back while Merlon was down. No ban may last longer than it was meant to.
    const now = this.clock.now();
    const ahead = this.ledger.active().filter(({ from }) => from > now + MINUTE);
    this.#shift(ahead, ({ from }) => now - from);
    this.ledger.expire(now);
    this.logins.restore();
    this.allowances.expire(now);
    this.allowances.apply();
    await this.protectAll();
  }

  #add(instances: readonly Instance[]): Promise<void> {
    return this.plugins.add(instances, this, () => this.ledger.active().forEach((ban) => dispatch(ban, this)));
  }

  /** Starts the plugins that are new, changed or failed, and gives the failures that are the config's fault. */
  async #startChanged(config: Config): Promise<string[]> {
    const { plugins, config: before } = this;
    this.config = config;
    const due = config.plugins.filter((loaded) => {
      const running = plugins.find(loaded.name);
      return !running || running.failure !== undefined || !isUnchanged(running.loaded, loaded);
    });
    await this.#remove(due.flatMap(({ name }) => plugins.find(name) ?? []));
    const started = due.map((loaded) => this.instantiate(loaded));
    this.board.resolve('unenforced');
    await this.#add(started);
    return started.flatMap((instance) => {
      const failure = plugins.failureOf(instance);
      const wasSoBefore = before.plugins.some((loaded) => isUnchanged(loaded, instance.loaded));
      return failure === undefined || wasSoBefore ? [] : [`${instance.name}: ${failure}`];
    });
  }

  async #remove(instances: readonly Instance[]): Promise<void> {
    for (const failure of await this.plugins.remove(instances, { keep: false })) this.log.warn(failure);
  }

  /** Bans and allowances keep the time that they had left, as the kernel's time-outs do. */
  #onClockJump(by: number): void {
    this.allowances.shift(by);
    const bans = this.ledger.active().filter(({ list }) => list === undefined);
    this.#shift(bans, () => by);
    for (const ban of bans) dispatch(ban, this);
    this.board.count('clock jumps');
    const summary = `The clock jumped ${by > 0 ? 'ahead' : 'back'} by ${formatDuration(Math.abs(by))}. Bans keep the time that they had left.`;
    this.announcer.add({ type: 'trouble', time: this.clock.now(), plugin: CORE, summary });
  }

  #shift(bans: readonly Ban[], by: (ban: Ban) => number): void {
    this.ledger.shift(bans, by);
    for (const ban of bans) this.recorder.addBan(ban);
  }

  #tick(): void {
    this.#clockWatch.look();
    if (this.ledger.isFull)
      this.board.problem('full', 'The ledger is full, so new bans are refused. See "merlon list".');
    else this.board.resolve('full');
    const now = this.clock.now();
    this.decide(this.askDetectors((detector, report) => detector.tick?.(now, report)));
    this.ledger.expire(now);
    this.allowances.expire(now);
  }
}
