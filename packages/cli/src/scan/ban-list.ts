import { Network, type Ban, type Subject } from '@merlon/core';

type Terms = Omit<Ban, 'id' | 'subject' | 'from' | 'until' | 'ended'>;

const CAUSES = ['expired', 'unbanned', 'allowed', 'replaced'] as const;
const [FROM, UNTIL, ENDED, CAUSE, TERMS, ADDRESS] = [0, 1, 2, 3, 4, 5];
const WIDTH = 6;
const BLOCK = 4096;

/** Every ban of a scan, in order. They are rows of numbers, since a million objects would take hundreds of megabytes. */
export class BanList {
  length = 0;
  readonly #blocks: Float64Array[] = [];
  readonly #terms: Terms[] = [];
  readonly #termsByKey = new Map<string, number>();
  #lastTerms = 0;
  /** By row, the subjects that are not one IPv4 address. */
  readonly #subjects = new Map<number, Subject>();
  /** The rows of those that have not ended. */
  readonly #open = new Map<Ban, number>();

  /** Call it when a ban begins, and again when it has ended. */
  note(ban: Ban): void {
    if (!ban.ended) return this.#add(ban);
    const row = this.#open.get(ban)!;
    this.#open.delete(ban);
    this.#set(row, ENDED, ban.ended.time);
    this.#set(row, CAUSE, CAUSES.indexOf(ban.ended.cause) + 1);
  }

  networkAt(row: number): Network {
    return this.#subjects.get(row)?.network ?? Network.fromBits(this.#get(row, ADDRESS) | 0);
  }

  keyAt(row: number): Network['key'] {
    return this.#subjects.get(row)?.network.key ?? this.#get(row, ADDRESS) | 0;
  }

  isInShadow(row: number): boolean {
    return this.#terms[this.#get(row, TERMS)]!.shadow === true;
  }

  at(row: number): Ban {
    const cause = CAUSES[this.#get(row, CAUSE) - 1];
    return {
      id: String(row + 1),
      subject: this.#subjects.get(row) ?? { network: this.networkAt(row) },
      from: this.#get(row, FROM),
      until: this.#get(row, UNTIL),
      ended: cause && { time: this.#get(row, ENDED), cause },
      ...this.#terms[this.#get(row, TERMS)]!,
    };
  }

  *[Symbol.iterator](): Generator<Ban> {
    for (let row = 0; row < this.length; row++) yield this.at(row);
  }

  #add(ban: Ban): void {
    const row = this.length++;
    if (row % BLOCK === 0) this.#blocks.push(new Float64Array(BLOCK * WIDTH));
    this.#open.set(ban, row);
    const { network, browser } = ban.subject;
    if (typeof network.bits === 'number' && network.isAddress && browser === undefined)
      this.#set(row, ADDRESS, network.bits);
    else this.#subjects.set(row, ban.subject);
    this.#set(row, FROM, ban.from);
    this.#set(row, UNTIL, ban.until);
    this.#set(row, TERMS, this.#termsOf(ban));
  }

  #termsOf({ rule, reason, action, ports, by, shadow, list }: Ban): number {
    const last = this.#terms[this.#lastTerms];
    const isLikeLast = last?.reason === reason && last.rule === rule && last.action === action && last.ports === ports;
    if (isLikeLast && last.by === by && last.shadow === shadow && last.list === list) return this.#lastTerms;
    const key = `${rule} ${action} ${ports?.join()} ${by} ${shadow} ${list} ${reason}`;
    let index = this.#termsByKey.get(key);
    if (index === undefined)
      this.#termsByKey.set(key, (index = this.#terms.push({ rule, reason, action, ports, by, shadow, list }) - 1));
    return (this.#lastTerms = index);
  }

  #get(row: number, column: number): number {
    return this.#blocks[Math.floor(row / BLOCK)]![(row % BLOCK) * WIDTH + column]!;
  }

  #set(row: number, column: number, value: number): void {
    this.#blocks[Math.floor(row / BLOCK)]![(row % BLOCK) * WIDTH + column] = value;
  }
}
