import {
  clientOf,
  DAY,
  every,
  HOUR,
  messageOf,
  MINUTE,
  Network,
  printable,
  type Context,
  type Dns,
  type Proposal,
} from '@merlon/core';
import { CRAWLER_HOSTS, type CrawlerName } from './known.js';
import type { Options } from './options.js';
import { Throttle } from './throttle.js';

const REMEMBERED = { confirmed: DAY, refuted: HOUR, unanswered: 5 * MINUTE };
const MOST_CONFIRMED = 10_000;
const MOST_FAILED = 50_000;
const MOST_NAMES_TRIED = 3;
const SILENCES_IN_A_ROW = 20;
const STATE_PREFIX = 'crawler/1/';

interface Confirmed {
  network: Network;
  name: CrawlerName;
  until: number;
}

/** Spares crawlers that forward-confirmed reverse DNS vouches for. It asks only when one is about to be banned. */
export class Crawlers {
  readonly #context: Context;
  readonly #crawlers: Options['crawlers'];
  readonly #dns: Dns;
  readonly #throttle: Throttle;
  // In both, the oldest is first.
  readonly #confirmed = new Map<string, Confirmed>();
  readonly #failedUntil = new Map<string, number>();
  readonly #underWay = new Map<string, Promise<void>>();
  #silences = 0;

  constructor(context: Context, crawlers: Options['crawlers'], dns: Dns) {
    this.#context = context;
    this.#crawlers = crawlers;
    this.#dns = dns;
    this.#throttle = new Throttle(context.clock);
    const stored = [...context.state.entries<Omit<Confirmed, 'network'>>()].filter(([key]) =>
      key.startsWith(STATE_PREFIX),
    );
    for (const [stateKey, { name, until }] of stored.sort((a, b) => a[1].until - b[1].until)) {
      const key = stateKey.slice(STATE_PREFIX.length);
      this.#confirmed.set(key, { network: Network.from(key), name, until });
    }
    this.#prune();
    this.#protect();
    every(context.clock, MINUTE, () => this.#prune() && this.#protect());
    context.status.gauge('crawlers confirmed', () => this.#confirmed.size);
  }

  vet({ subject, event, rule, shadow, until }: Proposal): Promise<void> | undefined {
    const { clock, guard, status } = this.#context;
    const service = rule.split(':', 1)[0]!;
    const address = subject.network.isAddress ? subject.network : event?.address;
    if (shadow || until <= clock.now() || !address?.isAddress || !subject.network.contains(address)) return undefined;
    if (!this.#crawlers.some(({ services }) => services === 'all' || services.includes(service))) return undefined;
    // IPv6 is banned by the /64, and whoever has one address of it has them all.
    const network = clientOf(address);
    const key = network.toString();
    const isKnown = this.#confirmed.has(key) || (this.#failedUntil.get(key) ?? 0) > clock.now();
    if (isKnown || guard.protects(address) !== undefined) return undefined;

    const check = this.#underWay.get(key) ?? this.#throttle.admit(() => this.#check(address, network));
    if (check) this.#underWay.set(key, check);
    else status.count('crawler checks skipped under load');
    return check;
  }

  async #check(address: Network, network: Network): Promise<void> {
    const { clock, state, status, signal } = this.#context;
    const key = network.toString();
    if (signal.aborted) return;
    status.count('crawler checks');
    try {
      const name = await this.#identify(address);
      this.#silences = 0;
      status.resolve('dns');
      if (name === undefined) return this.#noteFailure(key, REMEMBERED.refuted);
      const until = clock.now() + REMEMBERED.confirmed;
      this.#confirmed.set(key, { network, name, until });
      state.set(STATE_PREFIX + key, { name, until });
      this.#prune();
      this.#protect();
    } catch (error) {
      if (signal.aborted) return;
      this.#noteFailure(key, REMEMBERED.unanswered);
      status.count('crawler checks unanswered');
      // Attackers' own name servers often fail, so only a long run of failures points at the resolver.
      if (++this.#silences >= SILENCES_IN_A_ROW)
        status.problem(
          'dns',
          `Reverse DNS keeps failing, so crawlers may be banned. Check the resolver: ${printable(messageOf(error))}`,
        );
    } finally {
      this.#underWay.delete(key);
    }
  }

  async #identify(address: Network): Promise<CrawlerName | undefined> {
    const hosts = (await this.#dns.names(address)).filter((host) => /^[\w.-]+$/.test(host));
    const claims = hosts.flatMap((host) =>
      this.#crawlers.filter(({ name }) => CRAWLER_HOSTS[name].test(host)).map(({ name }) => ({ name, host })),
    );
    // The owner of an address chooses its reverse name. Only the forward answer is the crawler's own word.
    for (const { name, host } of claims.slice(0, MOST_NAMES_TRIED)) {
      if ((await this.#dns.addresses(host, address.family)).some((other) => other.equals(address))) return name;
    }
    return undefined;
  }

  #noteFailure(key: string, duration: number): void {
    this.#failedUntil.delete(key);
    this.#failedUntil.set(key, this.#context.clock.now() + duration);
    if (this.#failedUntil.size > MOST_FAILED) this.#failedUntil.delete(this.#failedUntil.keys().next().value!);
  }

  /** Gives whether any was forgotten. */
  #prune(): boolean {
    const { clock, state, status } = this.#context;
    const before = this.#confirmed.size;
    for (const [key, { name, until }] of this.#confirmed) {
      const isValid = until > clock.now() && this.#crawlers.some((crawler) => crawler.name === name);
      if (isValid && this.#confirmed.size <= MOST_CONFIRMED) continue;
      if (isValid) status.count('crawlers forgotten for lack of room');
      this.#confirmed.delete(key);
      state.delete(STATE_PREFIX + key);
    }
    return this.#confirmed.size < before;
  }

  #protect(): void {
    const all = [...this.#confirmed.values()];
    for (const { name, services } of this.#crawlers) {
      const networks = all.filter((confirmed) => confirmed.name === name).map(({ network }) => network);
      this.#context.guard.protect(`crawlers of ${name}`, networks, {
        reason: `a crawler of ${name}, by reverse DNS`,
        services: services === 'all' ? undefined : services,
      });
    }
  }
}
