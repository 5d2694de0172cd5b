import { MINUTE, Network, z, type Context, type Event } from '@merlon/core';
import { Rates } from './limits.js';
import type { Link } from './nats/link.js';
import type { Session } from './nats/session.js';
import type { Options } from './options.js';
import type { Self } from './self.js';
import { clip, decode, encode, list, MALFORMED, target, text, time } from './wire/decode.js';
import { parseSubject, subjectOf } from './wire/subjects.js';

const KINDS = ['auth', 'probe', 'spam'] as const;
const BATCH = 200;
const BATCH_BYTES = 128 * 1024;
const DELAY = 250;
const MOST_WAITING = 10_000;
const GREATEST_COUNT = 100;
const LONGEST_NAME = 64;

// No evidence and no user name: either may hold a secret, such as a password typed at the wrong prompt.
const FAILURE = z.object({
  address: target.refine((given) => !given.includes('/')),
  at: time,
  service: text(LONGEST_NAME),
  rule: text(LONGEST_NAME),
  kind: z.enum(KINDS),
  count: z.int().min(1).max(GREATEST_COUNT),
});
const FAILURES = z.object({ failures: list(FAILURE, BATCH) });

/** Passes failures between the hosts that are connected just now. They matter for minutes, so none is stored. */
export class Failures {
  readonly #outgoing: z.output<typeof FAILURE>[] = [];
  readonly #rates: Rates;
  #incoming: Event[] = [];

  constructor(
    private readonly context: Context,
    private readonly self: Self,
    { accept }: Options,
    private readonly ring: { link: Link; isWithdrawn(name: string): boolean },
  ) {
    this.#rates = new Rates(context.clock, accept);
    if (self.sends) context.hooks.policy.tap({ decide: (events) => events.forEach((event) => this.#queue(event)) });
    if (!self.receives) return;
    context.hooks.detector.tap({
      detect() {},
      tick: (_, report) => {
        for (const event of this.#incoming) if (!ring.isWithdrawn(event.peer!)) report(event);
        this.#incoming = [];
      },
    });
  }

  listen(session: Session): void {
    if (this.self.receives) session.listen('merlon.failures.>', (subject, data) => this.#hear(subject, data));
  }

  #queue({ time, address, service, rule, kind, count, forgeable, peer, browser }: Event): void {
    const { clock, status } = this.context;
    if (kind === 'success' || kind === 'flood' || forgeable || peer !== undefined || browser !== undefined) return;
    // Peers take nothing as older than this, so a backlog would look like a burst.
    if (!address.isAddress || count < 1 || time < clock.now() - MINUTE) return;
    if (!this.ring.link.session || this.#outgoing.length >= MOST_WAITING) return status.count('own failures left out');
    if (this.#outgoing.length === 0) clock.after(DELAY, () => this.#send());
    this.#outgoing.push({
      ...{ address: address.toString(), service: clip(service, LONGEST_NAME), rule: clip(rule, LONGEST_NAME) },
      ...{ at: Math.round(time + this.self.offset), kind, count: Math.min(Math.round(count), GREATEST_COUNT) },
    });
  }

  #send(): void {
    const { session } = this.ring.link;
    while (this.#outgoing.length > 0) {
      const failures = this.#outgoing.splice(0, BATCH);
      if (session?.isOpen) session.tell(subjectOf('failures', this.self), encode({ failures }));
      this.context.status.count(session?.isOpen ? 'failures sent' : 'own failures left out', failures.length);
    }
  }

  #hear(subject: string, data: Uint8Array): void {
    const { clock, status } = this.context;
    const sender = parseSubject(subject);
    if (sender && (this.self.is(sender) || this.ring.isWithdrawn(sender.name))) return;
    const message = sender && decode(FAILURES, data, BATCH_BYTES);
    if (!message) return status.count(MALFORMED);
    const peer = sender.name;
    for (const { at, address, ...failure } of message.failures) {
      if (this.#incoming.length >= MOST_WAITING || !this.#rates.allows(peer, 1)) {
        status.count("peers' failures dropped as too many");
        continue;
      }
      this.#rates.take(peer, 1);
      // A ban that it leads to is dated by it, and so an unban that overtook it still holds.
      const time = Math.max(clock.now() - MINUTE, Math.min(clock.now(), at - this.self.offset));
      this.#incoming.push({ ...failure, address: Network.from(address), time, peer });
    }
  }
}
