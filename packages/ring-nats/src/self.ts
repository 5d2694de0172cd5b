import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { SECOND, type Context } from '@merlon/core';
import type { Options } from './options.js';
import type { Sender } from './wire/subjects.js';

const KEY = 'v1 self';

/** Who this host is in the ring, and how its clock stands to the broker's. */
export class Self implements Sender {
  readonly name: string;
  /** Tells this run's messages from those of a copy of this machine. */
  readonly run = randomId();
  readonly sends: boolean;
  readonly receives: boolean;
  readonly #context: Context;
  readonly #kept: { id: string; offset?: number };
  /** The clock's reading less the time that has passed. It changes only when the clock is set. */
  #setting: number | undefined;

  constructor(context: Context, { name, role }: Options) {
    this.#context = context;
    this.#kept = context.state.get(KEY) ?? { id: randomId() };
    context.state.set(KEY, this.#kept);
    this.name = name ?? nameFrom(hostname());
    this.sends = role !== 'receive' && !context.dryRun;
    this.receives = role !== 'send';
    this.#followClock();
  }

  get id(): string {
    return this.#kept.id;
  }

  /** False until the broker has been reached once. */
  get knowsTime(): boolean {
    return this.#kept.offset !== undefined;
  }

  /** The broker's time less this host's. All times in messages are the broker's, so no two hosts' clocks are compared. */
  get offset(): number {
    this.#followClock();
    return this.#kept.offset ?? 0;
  }

  now(): number {
    return this.#context.clock.now() + this.offset;
  }

  is({ name, id }: Sender): boolean {
    return name === this.name && id === this.id;
  }

  /** The broker read `stamp` on its clock between two readings of this host's. An offset that fits is left as it is. */
  setTime(stamp: number, before: number, after: number): void {
    const { offset } = this;
    if (this.knowsTime && before + offset <= stamp + 1 && stamp - 1 <= after + offset) return;
    this.#kept.offset = Math.round(stamp - (before + after) / 2);
    this.#context.state.set(KEY, this.#kept);
  }

  takeNewId(): void {
    this.#kept.id = randomId();
    this.#context.state.set(KEY, this.#kept);
  }

  // Setting this host's clock does not set the broker's, and the broker may be out of reach.
  #followClock(): void {
    const { clock, state } = this.#context;
    if (!clock.elapsed) return;
    const setting = clock.now() - clock.elapsed();
    const jump = setting - (this.#setting ?? setting);
    this.#setting = setting;
    if (Math.abs(jump) < SECOND || this.#kept.offset === undefined) return;
    this.#kept.offset -= Math.round(jump);
    state.set(KEY, this.#kept);
  }
}

function randomId(): string {
  return randomBytes(6).toString('hex');
}

function nameFrom(host: string): string {
  return host.replace(/^[^a-z\d]+|[^\w.-]/gi, '').slice(0, 64) || 'unnamed';
}
