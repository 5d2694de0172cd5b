import { DAY, detach, formatDuration, type Context, type Event, type Network } from '@merlon/core';

const MOST_ACCOUNTS = 10_000;
const MOST_NOTICED = 1000;
const QUIET_FOR = DAY;
const NOTICED_KEY = 'accounts:noticed';

/** Raises a notice when many addresses attack one account. Each may stay under every limit, so no ban would tell. */
export class AccountWatch {
  readonly #accounts = new Map<string, Map<Network['key'], { subject: Network; time: number }>>();
  readonly #context: Context;
  readonly #addresses: number;
  readonly #within: number;
  /** When each account was last told of, oldest first. */
  readonly #noticed: Map<string, number>;

  constructor(context: Context, { addresses, within }: { addresses: number; within: number }) {
    this.#context = context;
    this.#addresses = addresses;
    this.#within = within;
    this.#noticed = new Map(context.state.get<[string, number][]>(NOTICED_KEY));
  }

  see({ kind, user, service, time, forgeable }: Event, subject: Network): void {
    if (kind !== 'auth' || !user || forgeable) return;
    const account = detach(user.slice(0, 64));
    if (time - (this.#noticed.get(account) ?? -Infinity) < QUIET_FOR) return;
    const attackers = this.#accounts.get(account) ?? new Map<Network['key'], { subject: Network; time: number }>();
    // Moved to the end, so that the account that has been left alone longest is the one to go.
    this.#accounts.delete(account);
    this.#accounts.set(account, attackers);
    if (this.#accounts.size > MOST_ACCOUNTS) this.#accounts.delete(this.#accounts.keys().next().value!);

    for (const [key, attacker] of attackers) if (time - attacker.time >= this.#within) attackers.delete(key);
    attackers.set(subject.key, { subject, time });
    if (attackers.size < this.#addresses) return;
    this.#accounts.delete(account);
    this.#tell(
      account,
      service,
      Array.from(attackers.values(), (attacker) => attacker.subject.toString()),
      time,
    );
  }

  #tell(account: string, service: string, addresses: string[], time: number): void {
    for (const [name, last] of this.#noticed)
      if (time - last >= QUIET_FOR || this.#noticed.size > MOST_NOTICED) this.#noticed.delete(name);
    this.#context.state.set(NOTICED_KEY, [...this.#noticed.set(account, time)]);
    this.#context.notify({
      type: 'attack',
      summary: `${addresses.length} addresses tried to log in as ${account} within ${formatDuration(this.#within)}`,
      details: { User: account, Service: service, Addresses: addresses },
    });
  }
}
