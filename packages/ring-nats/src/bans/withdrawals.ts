import { messageOf, z, type Context } from '@merlon/core';
import type { Session, Stored } from '../nats/session.js';
import { NAME } from '../options.js';
import type { Self } from '../self.js';
import { Table } from '../table.js';
import { decode, encode, list, time } from '../wire/decode.js';
import { LEEWAY, PAGE_BYTES, RETENTION } from '../wire/page.js';
import { subjectOf, type Sender } from '../wire/subjects.js';

const MOST_ORDERS = 1000;

const ORDERS = z.object({
  orders: list(z.object({ name: z.string().regex(NAME), at: time, withdrawn: z.boolean() }), MOST_ORDERS),
});

interface Order {
  at: number;
  withdrawn: boolean;
  /** Absent if it was given here. */
  peer?: string;
}

/** The hosts that are not to be listened to. The latest order for each name holds, on every host. */
export class Withdrawals {
  readonly #orders: Table<Order>;
  readonly #mine = new Set<string>();
  #stored: { body: string; stamp: number } | undefined;

  constructor(
    private readonly context: Context,
    private readonly self: Self,
    private readonly onChange: (name: string, withdrawn: boolean, who: string) => void,
  ) {
    this.#orders = new Table(context.state, 'order');
    for (const [name, { peer }] of this.#orders.entries()) if (peer === undefined) this.#mine.add(name);
  }

  get names(): string[] {
    return this.#orders.entries().flatMap(([name, { withdrawn }]) => (withdrawn ? [name] : []));
  }

  has(name: string): boolean {
    return this.#orders.get(name)?.withdrawn ?? false;
  }

  order(name: string, withdrawn: boolean, who: string): void {
    this.#set(name, { at: Math.max(this.self.now(), (this.#orders.get(name)?.at ?? 0) + 1), withdrawn }, who);
  }

  startOver(): void {
    this.#stored = undefined;
  }

  /** Gives false if it is malformed. */
  receive(sender: Sender, { data, stamp }: Stored): boolean {
    const orders = decode(ORDERS, data, PAGE_BYTES)?.orders;
    if (!orders) return false;
    if (this.self.is(sender)) this.#stored = { body: encode({ orders }), stamp };
    for (const { name, withdrawn, ...order } of orders) {
      const at = Math.min(order.at, stamp + LEEWAY);
      const known = this.#orders.get(name);
      if ((known && known.at >= at) || (name === sender.name && !withdrawn)) continue;
      if (!known && this.#orders.size >= MOST_ORDERS) this.context.status.count('withdrawals dropped for lack of room');
      else this.#set(name, { at, withdrawn, peer: sender.name }, sender.name);
    }
    return true;
  }

  /** NATS may well forbid it to this host, and that must not stop its bans. */
  async send(session: Session): Promise<void> {
    const { context, self } = this;
    const orders = [...this.#mine].sort().map((name) => {
      const { at, withdrawn } = this.#orders.get(name)!;
      return { name, at, withdrawn };
    });
    if (orders.length === 0) return context.status.resolve('withdrawals');
    const body = encode({ orders: orders.slice(0, MOST_ORDERS) });
    if (body === this.#stored?.body && self.now() - this.#stored.stamp < RETENTION / 2) return;
    this.#stored = { body, stamp: self.now() };
    try {
      await session.store(subjectOf('withdrawals', self), body);
      context.status.resolve('withdrawals');
    } catch (error) {
      if (!/permissions violation/i.test(messageOf(error))) throw error;
      const names = orders.map(({ name }) => name).join(', ');
      const remedy = 'Repeat the command on a host that may publish to merlon.withdrawals.';
      context.status.problem(
        'withdrawals',
        `What "merlon ring" ordered for ${names} holds on this host only. ${remedy}`,
      );
    }
  }

  #set(name: string, order: Order, who: string): void {
    const was = this.has(name);
    this.#orders.set(name, order);
    if (order.peer === undefined) this.#mine.add(name);
    else this.#mine.delete(name);
    if (was !== order.withdrawn) this.onChange(name, order.withdrawn, who);
  }
}
