import { clientOf, formatDuration, NetworkMap, type Ban, type Context, type Network, type Propose } from '@merlon/core';
import type { Options } from './options.js';

const MOST_BLOCKS = 100_000;

/** The subjects that were banned lately in one block, and when. It is stored as it stands. */
type Members = Record<string, number>;

/** Widens bans to the blocks around them. The narrow bans stay in the ledger, so they outlast a wide one that ends. */
export class Blocks {
  readonly #context: Context;
  readonly #options: Options;
  readonly #named = new NetworkMap<string>();
  /** The one with the oldest ban is first. */
  readonly #members: Map<string, Members>;

  constructor(context: Context, options: Options) {
    this.#context = context;
    this.#options = options;
    for (const [name, networks] of Object.entries(options.blocks))
      for (const network of networks) this.#named.set(network, name);
    this.#members = new Map([...context.state.entries<Members>()].sort((a, b) => latestOf(a[1]) - latestOf(b[1])));
  }

  /** Forged evidence would let a stranger choose whose neighbours are cut off, so it widens nothing. */
  see(ban: Ban, propose: Propose): void {
    const { by, forgeable, shadow, subject } = ban;
    if (by === this.#context.name || forgeable || subject.browser !== undefined || (shadow && !this.#options.shadow))
      return;
    const name = this.#named.covering(subject.network).at(-1);
    if (name === undefined) return this.#count(ban, propose);
    const reason = `${subject.network.toString()} of the block "${name}" was banned: ${ban.reason}`;
    for (const network of this.#options.blocks[name]!) this.#ban(network, ban, ban.from, ban.until, reason, propose);
  }

  /** Bans the block around a ban that does not hold, and gives that block. */
  widen(ban: Ban, time: number, propose: Propose): Network | undefined {
    const block = this.#blockOf(ban.subject.network);
    if (block)
      this.#ban(
        block,
        ban,
        time,
        time + this.#options.ban,
        `the ban of ${ban.subject.network.toString()} did not hold`,
        propose,
      );
    return block;
  }

  /** After an unban, of a block or of an address in it, the lifted bans count no more. */
  forget({ subject: { network } }: Ban): void {
    const block = this.#blockOf(network);
    const members = { ...this.#members.get(String(block)) };
    delete members[network.toString()];
    this.#save(String(block ?? network), block ? members : {});
  }

  #count(ban: Ban, propose: Propose): void {
    const { count, within, ban: length } = this.#options;
    const block = this.#blockOf(ban.subject.network);
    if (!block) return;
    const recent = Object.entries(this.#members.get(block.toString()) ?? {}).filter(
      ([, time]) => ban.from - time < within,
    );
    const members = { ...Object.fromEntries(recent), [ban.subject.network.toString()]: ban.from };
    const subjects = Object.keys(members);
    this.#save(block.toString(), subjects.length < count ? members : {});
    for (const [key, oldest] of this.#members) {
      if (this.#members.size <= MOST_BLOCKS && ban.from - latestOf(oldest) < within) break;
      this.#save(key, {});
    }
    if (subjects.length < count) return;
    const reason = `${count} of its addresses were banned in ${formatDuration(within)}: ${subjects.slice(0, 5).join(', ')}`;
    this.#ban(block, ban, ban.from, ban.from + length, reason, propose);
  }

  #blockOf(network: Network): Network | undefined {
    const { ipv4Prefix, ipv6Prefix } = this.#options;
    const block = network.family === 4 ? network.widen(ipv4Prefix) : clientOf(network, ipv6Prefix);
    return block.length < network.length ? block : undefined;
  }

  #ban(
    network: Network,
    { rule, action, ports, detector }: Ban,
    from: number,
    until: number,
    reason: string,
    propose: Propose,
  ): void {
    propose({ subject: { network }, from, until, rule, reason, action, ports, detector, shadow: this.#options.shadow });
  }

  #save(key: string, members: Members): void {
    this.#members.delete(key);
    if (Object.keys(members).length === 0) return this.#context.state.delete(key);
    this.#members.set(key, members);
    this.#context.state.set(key, members);
  }
}

function latestOf(members: Members): number {
  return Math.max(...Object.values(members));
}
