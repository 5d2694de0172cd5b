import { detach, Network, type Event } from '@merlon/core';

const MOST = 100_000;
const MOST_USERS = 4;
const [OFFENCES, FAILED_LOGINS, USERS] = [0, 1, 2];
const WIDTH = USERS + MOST_USERS;

type Key = Network['key'];

/** Figures for each address that offended. They are rows of numbers, which cost the collector nothing. */
export class ClientList {
  /** There were too many addresses to keep figures for each. */
  overflowed = false;
  // Memory is only taken as the rows are filled.
  readonly #cells = new Float64Array(MOST * WIDTH);
  /** Where each one's row starts, in the order of the rows. */
  readonly #rows = new Map<Key, number>();
  /** Those whose key is not the bits of an IPv4 address. */
  readonly #others = new Map<Key, Network>();
  /** The numbers that stand for user names in the rows, from 1. */
  #names = new Map<string, number>();
  #latest: { address?: Network; user?: string; row: number } = { address: undefined, user: undefined, row: 0 };

  add({ address, kind, count, user }: Event): void {
    if (address !== this.#latest.address) this.#latest = { address, user: undefined, row: this.#rowFor(address) };
    const { row } = this.#latest;
    this.#cells[row + OFFENCES]! += count;
    if (kind !== 'auth') return;
    this.#cells[row + FAILED_LOGINS]! += count;
    if (user && user !== this.#latest.user) this.#addUser(row, (this.#latest.user = user));
  }

  forEach(take: (address: Network, offences: number, failedLogins: number) => void): void {
    this.#rows.forEach((row, key) => {
      const address = typeof key === 'number' ? Network.fromBits(key) : this.#others.get(key)!;
      take(address, this.#cells[row + OFFENCES]!, this.#cells[row + FAILED_LOGINS]!);
    });
  }

  offencesOf(key: Key): number {
    const row = this.#rows.get(key);
    return row === undefined ? 0 : this.#cells[row + OFFENCES]!;
  }

  /** For each group of clients, the first few names that they tried. */
  usersOf(groups: Key[][]): string[][] {
    const names = [...this.#names.keys()];
    const numbersOf = (row?: number): number[] =>
      row === undefined ? [] : [...this.#cells.subarray(row + USERS, row + WIDTH)].filter(Boolean);
    return groups.map((keys) =>
      [...new Set(keys.flatMap((key) => numbersOf(this.#rows.get(key))))].map((number) => names[number - 1]!),
    );
  }

  #rowFor(address: Network): number {
    const { key } = address;
    let row = this.#rows.get(key);
    if (row !== undefined) return row;
    if (this.#rows.size === MOST) this.#makeRoom();
    this.#rows.set(key, (row = this.#rows.size * WIDTH));
    if (typeof key !== 'number') this.#others.set(key, address);
    return row;
  }

  #addUser(row: number, user: string): void {
    if (this.#cells[row + WIDTH - 1] !== 0) return;
    const number = this.#numberOf(user);
    let at = row + USERS;
    while (this.#cells[at] !== 0 && this.#cells[at] !== number) at++;
    this.#cells[at] = number;
  }

  #numberOf(user: string): number {
    return this.#names.get(user) ?? this.#names.set(detach(user), this.#names.size + 1).size;
  }

  /** Forgets the half with the fewest offences, so that the worst are still shown, and moves the others up. */
  #makeRoom(): void {
    const cells = this.#cells;
    const limit = new Float64Array(MOST).map((_, index) => cells[index * WIDTH + OFFENCES]!).sort()[MOST / 2]!;
    const names = [...this.#names.keys()];
    this.#names = new Map();
    let next = 0;
    this.#rows.forEach((row, key) => {
      if (this.#rows.size > MOST / 2 && cells[row + OFFENCES]! <= limit) {
        this.#rows.delete(key);
        this.#others.delete(key);
        return;
      }
      for (let column = 0; column < WIDTH; column++) {
        const cell = cells[row + column]!;
        cells[next + column] = column >= USERS && cell !== 0 ? this.#numberOf(names[cell - 1]!) : cell;
      }
      this.#rows.set(key, next);
      next += WIDTH;
    });
    cells.fill(0, next);
    this.overflowed = true;
  }
}
