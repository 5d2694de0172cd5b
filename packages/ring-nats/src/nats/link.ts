import { lookup } from 'node:dns/promises';
import { messageOf, Network, SECOND, sleep, type Context } from '@merlon/core';
import type { Options } from '../options.js';
import { connectionOptions, hostOf } from './connect.js';
import { Session } from './session.js';

const LONGEST_PAUSE = 10 * SECOND;
/** A broker that restarts is not worth a mail from every host. */
const GRACE = 10 * SECOND;

/** Keeps one session with NATS going, and says so when it cannot. */
export class Link {
  readonly #context: Context;
  readonly #options: Options;
  readonly #name: string;
  readonly #addresses = new Map<string, Network[]>();
  #opened: Session | undefined;
  #lostAt = -Infinity;
  #pause = 0;
  /** The session, once this host has caught up with it. */
  session: Session | undefined;

  constructor(context: Context, options: Options, name: string) {
    this.#context = context;
    this.#options = options;
    this.#name = name;
    context.onClose(() => this.#opened?.end());
  }

  /** `work` runs for as long as each session lasts. */
  async run(work: (session: Session) => Promise<void>): Promise<void> {
    const { clock, signal } = this.#context;
    while (!signal.aborted) {
      try {
        await this.#protectServers();
        const session = (this.#opened = await this.#open());
        if (!signal.aborted) await Promise.race([session.ended, work(session)]);
      } catch (error) {
        if (!signal.aborted) this.#lost(error);
      }
      this.session = undefined;
      await this.#opened?.end();
      this.#pause = Math.min(LONGEST_PAUSE, Math.max(250, 2 * this.#pause));
      // Uneven, so that a fleet does not come back all at once.
      await sleep(clock, this.#pause * (0.5 + Math.random() / 2), signal);
    }
  }

  caughtUp(session: Session): void {
    this.session = session;
    this.#context.log.info(`In the ring as ${this.#name}, through ${session.server}`);
  }

  /** All that was to be sent has been. Before that, a session may yet fail as the last one did. */
  inStep(): void {
    this.#pause = 0;
    this.#lostAt = Infinity;
    this.#context.status.resolve('link');
  }

  /** Tries each server, from a random one on, so that a fleet spreads over a cluster. */
  async #open(): Promise<Session> {
    const { servers } = this.#options;
    const first = Math.floor(Math.random() * servers.length);
    for (let tried = 1; ; tried++) {
      const server = servers[(first + tried) % servers.length]!;
      try {
        return await Session.open(await connectionOptions(server, this.#options, this.#name, this.#context.configDir));
      } catch (error) {
        if (tried === servers.length || this.#context.signal.aborted) throw error;
      }
    }
  }

  #lost(error: unknown): void {
    const { clock, status, log } = this.#context;
    const cause = causeOf(error);
    if (this.#lostAt === Infinity) {
      this.#lostAt = clock.now();
      status.count('reconnections');
      log.info(`Lost NATS: ${cause}`);
    }
    if (clock.now() - this.#lostAt < GRACE) return;
    const servers = this.#options.servers.join(', ');
    status.problem('link', `No bans are shared, and this host protects only itself. NATS at ${servers}: ${cause}`);
  }

  // A ban of the broker would cut off the unban that could end it.
  async #protectServers(): Promise<void> {
    const { guard } = this.#context;
    const resolve = async (server: string): Promise<void> => {
      const found = await lookup(hostOf(server), { all: true }).catch(() => undefined);
      if (!found) return;
      this.#addresses.set(
        server,
        found.flatMap(({ address }) => Network.parseAddress(address) ?? []),
      );
    };
    await Promise.all(this.#options.servers.map(resolve));
    guard.protect('servers', [...this.#addresses.values()].flat(), { reason: 'a NATS server of the ring' });
  }
}

function causeOf(error: unknown): string {
  const message = messageOf(error);
  if (/jetstream is not enabled/i.test(message)) return 'JetStream is off. Start nats-server with --jetstream.';
  if (/authori[sz]ation|authentication/i.test(message))
    return `${message}. Check "credentials", "user" and "password", or "token".`;
  if (/permissions violation/i.test(message)) return `${message}. See "Permissions" in docs/fleet.md.`;
  return /certificate/i.test(message) ? `${message}. Check "tls".` : message;
}
