import { setImmediate } from 'node:timers/promises';
import { every, messageOf, MINUTE, SECOND, sleep, type Context } from '@merlon/core';
import { Replica } from './bans/replica.js';
import { Withdrawals } from './bans/withdrawals.js';
import { serveOperator } from './desk.js';
import { Failures } from './failures.js';
import { Link } from './nats/link.js';
import type { Session, Stored } from './nats/session.js';
import { BANS, REPORTS } from './nats/streams.js';
import type { Options } from './options.js';
import { Reports } from './reports.js';
import { Self } from './self.js';
import { MALFORMED } from './wire/decode.js';
import { decodePage, LEEWAY } from './wire/page.js';
import { parseSubject } from './wire/subjects.js';

/** After a write, so that bans which come in a rush share a page. */
const PAUSE = 20;
/** The first report goes out while the daemon is still starting, so a truer one follows soon. */
const SECOND_REPORT = 3 * SECOND;

/** It does not wait for NATS: a host protects itself with or without it. */
export function joinRing(context: Context, options: Options): void {
  const ring = new Ring(context, options);
  serveOperator(context, ring);
  ring.start();
}

export class Ring {
  readonly self: Self;
  readonly link: Link;
  readonly replica: Replica;
  readonly withdrawals: Withdrawals;
  readonly #reports: Reports;
  readonly #failures: Failures | undefined;
  #isAwake = false;
  #sendingOn: Session | undefined;
  #needsRereading = false;

  constructor(
    private readonly context: Context,
    private readonly options: Options,
  ) {
    const self = (this.self = new Self(context, options));
    this.link = new Link(context, options, self.name);
    this.withdrawals = new Withdrawals(context, self, (name, withdrawn, who) => {
      context.log.warn(`${who} ${withdrawn ? 'withdrew' : 'restored'} the bans of ${name}`);
      if (withdrawn) this.replica.withdraw(name, who);
      else this.#needsRereading = true;
      this.wake();
    });
    this.replica = new Replica(context, self, options, this);
    this.#reports = new Reports(context, self, this.link);
    this.#failures = options.failures ? new Failures(context, self, options, this) : undefined;
  }

  isWithdrawn(name: string): boolean {
    return this.withdrawals.has(name);
  }

  start(): void {
    const { clock, log } = this.context;
    void this.replica
      .recover()
      .catch((error: unknown) => log.warn(`Unbans made while the ring was off may not be shared: ${messageOf(error)}`))
      .then(() => this.link.run((session) => this.#follow(session)));
    every(clock, SECOND, () => this.wake());
    every(clock, MINUTE, () => {
      this.replica.sweep();
      this.#report(this.link.session);
    });
  }

  wake(): void {
    if (this.#isAwake) return;
    this.#isAwake = true;
    this.context.clock.after(0, () => {
      this.#isAwake = false;
      // Nothing is applied before all is read: a ban's unban may lie further on.
      const { session } = this.link;
      if (!session || this.context.signal.aborted) return;
      if (this.replica.apply()) this.wake();
      if (this.#sendingOn !== session) this.#send(session).catch((error: unknown) => session.end(error));
    });
  }

  async #follow(session: Session): Promise<void> {
    for (const stream of [BANS, REPORTS]) await session.ensure(stream, this.options.replicas);
    this.#reports.watchForNamesake(session);
    this.#failures?.listen(session);
    await this.#reports.send(session);
    this.replica.takeStock();
    this.replica.outbox.startOver();
    this.withdrawals.startOver();
    this.#needsRereading = false;
    let turnStart = performance.now();
    for await (const message of session.read(BANS)) {
      if (!session.isOpen || this.context.signal.aborted) return;
      if (!message) {
        this.link.caughtUp(session);
        this.context.clock.after(SECOND_REPORT, () => this.#report(session));
      } else if (!this.#receive(message)) {
        this.context.status.count(MALFORMED);
      }
      this.wake();
      if (performance.now() - turnStart < PAUSE) continue;
      await setImmediate();
      turnStart = performance.now();
    }
  }

  /** Gives false if it is malformed. */
  #receive(message: Stored): boolean {
    const { self, replica } = this;
    const sender = parseSubject(message.subject);
    if (sender?.topic === 'withdrawals') return this.withdrawals.receive(sender, message);
    if (sender?.slot === undefined) return false;
    const isOwn = self.is(sender);
    if (!isOwn && this.isWithdrawn(sender.name)) return true;
    const page = decodePage(message.data);
    if (isOwn && !this.link.session) replica.outbox.found(sender.slot, message, page?.entries ?? []);
    if (!page) return false;
    if (isOwn && this.link.session) {
      if (page.run === self.run) return true;
      self.takeNewId();
      throw new Error('another host has the same id, as a copy of this machine would. This one has taken a new id');
    }
    for (const entry of page.entries) {
      if (isOwn && replica.outbox.has(entry)) continue;
      // Otherwise a ban dated next year would outlast every limit and every unban.
      const at = Math.min(entry.at, message.stamp + LEEWAY);
      if (!this.isWithdrawn(sender.name)) replica.receive({ ...entry, at }, sender.name);
      // It went out, and a crash came before it was stored. The fleet has it, so this host takes it back.
      if (isOwn) replica.outbox.add(entry);
    }
    return true;
  }

  async #send(session: Session): Promise<void> {
    const { clock, signal } = this.context;
    this.#sendingOn = session;
    if (this.self.sends) {
      await this.withdrawals.send(session);
      while (session.isOpen && (await this.replica.outbox.send(session))) await sleep(clock, PAUSE, signal);
    }
    if (!session.isOpen) return;
    this.#sendingOn = undefined;
    this.link.inStep();
    if (this.#needsRereading) await session.end(new Error('reading again, for the bans of a host that was restored'));
  }

  #report(session: Session | undefined): void {
    if (session?.isOpen) this.#reports.send(session).catch((error: unknown) => session.end(error));
  }
}
