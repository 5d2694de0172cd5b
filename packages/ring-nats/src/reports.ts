import { MINUTE, SECOND, z, type Context, type HostReport, type Member } from '@merlon/core';
import type { Link } from './nats/link.js';
import type { Session } from './nats/session.js';
import { REPORT_BYTES, REPORTS } from './nats/streams.js';
import type { Self } from './self.js';
import { decode, encode, list, MALFORMED, text } from './wire/decode.js';
import { parseSubject, subjectOf } from './wire/subjects.js';

const MOST_MEMBERS = 50_000;
const KEPT_FOR = 10 * SECOND;
const STORE_PATIENCE = 3 * SECOND;
const SILENCE = 3 * MINUTE;

const count = z.int().min(0).max(1e12);
const hours = list(count, 24).refine(({ length }) => length === 24);

const REPORT = z.object({
  healthy: z.boolean(),
  mode: z.enum(['blocking', 'watching', 'dry-run']),
  problems: list(text(300), 5),
  activeBans: count,
  failures: hours,
  bans: hours,
});

/** Each host stores its latest report with the broker. They are read only when someone asks, and not by every host. */
export class Reports {
  #listing: { at: number; members: Promise<Member[]> } | undefined;
  #namesakeAt = -Infinity;

  constructor(
    private readonly context: Context,
    private readonly self: Self,
    private readonly link: Link,
  ) {
    context.fleet.provide(() => this.#members());
  }

  watchForNamesake(session: Session): void {
    const { context, self } = this;
    session.listen(subjectOf('reports', { name: self.name, id: '*' }), (subject) => {
      if (subject === subjectOf('reports', self)) return;
      const isNews = context.clock.now() - this.#namesakeAt > SILENCE;
      this.#namesakeAt = context.clock.now();
      const remedy = 'Bans are shared all the same, but their origins cannot be told apart. Give each its own "name".';
      context.status.problem('namesake', `Another host is also called ${self.name}. ${remedy}`);
      if (isNews) this.send(session).catch((error: unknown) => session.end(error));
    });
  }

  /** It also sets this host's idea of the broker's time, and fails if the broker has lost its streams. */
  async send(session: Session): Promise<void> {
    const { clock, status } = this.context;
    if (clock.now() - this.#namesakeAt > SILENCE) status.resolve('namesake');
    const subject = subjectOf('reports', this.self);
    const body = encode({ ...(await this.#report()), time: undefined });
    const before = clock.now();
    await session.store(subject, body);
    const after = clock.now();
    this.self.setTime(await session.stampOf(REPORTS, subject), before, after);
  }

  // A store that cannot be read must not keep a host out of the ring.
  async #report(): Promise<HostReport> {
    const { clock, control, fleet } = this.context;
    const report = await new Promise<HostReport | void>((resolve) => {
      const cancel = clock.after(STORE_PATIENCE, resolve);
      void fleet
        .report()
        .then(resolve, () => resolve())
        .finally(cancel);
    });
    if (report) return report;
    const { mode, bans: activeBans } = control.status();
    const none = Array<number>(24).fill(0);
    const problems = ['Its history cannot be read.'];
    return { time: clock.now(), healthy: false, mode, problems, activeBans, failures: none, bans: none };
  }

  async #members(): Promise<Member[]> {
    const { session } = this.link;
    if (!session) throw new Error('NATS cannot be reached');
    const at = this.context.clock.now();
    if (!this.#listing || Math.abs(at - this.#listing.at) > KEPT_FOR)
      this.#listing = { at, members: this.#read(session) };
    return [...(await this.#listing.members), { ...(await this.#report()), name: this.self.name }];
  }

  async #read(session: Session): Promise<Member[]> {
    const { context, self } = this;
    const found: (Member & { id: string })[] = [];
    for await (const message of session.read(REPORTS)) {
      if (!message) break;
      const sender = parseSubject(message.subject);
      const report = sender && decode(REPORT, message.data, REPORT_BYTES);
      if (!report) context.status.count(MALFORMED);
      else if (found.length >= MOST_MEMBERS) context.status.count('reports left out');
      else if (!self.is(sender))
        found.push({ ...report, name: sender.name, id: sender.id, time: message.stamp - self.offset });
    }
    // Of hosts that share a name, the silent ones are taken for earlier installs of the latest.
    const names = new Set([self.name]);
    return found.reverse().flatMap(({ id, ...member }) => {
      if (names.size < names.add(member.name).size) return [member];
      return context.clock.now() - member.time > SILENCE ? [] : [{ ...member, name: `${member.name} (${id})` }];
    });
  }
}
