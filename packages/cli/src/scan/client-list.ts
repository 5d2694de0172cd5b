import { detach, Network, RowTable, type Event } from '@merlon/core';

const MOST = 100_000;
const MOST_USERS = 4;
const [OFFENCES, FAILED_LOGINS, USERS] = [0, 1, 2];
const WIDTH = USERS + MOST_USERS;

type Key = Network['key'];

/** Figures for each address that offended. */
export class ClientList {
  /** There were too many addresses to keep figures for each. */
  overflowed = false;
  /** A row's value is its address, unless the key is that already. */
  readonly #rows = new RowTable<Network | undefined>(WIDTH);
  /** The numbers that stand for user names in the rows, from 1. */
  #names = new Map<string, number>();
  #latest: { address?: Network; user?: string; row: number } = { address: undefined, user: undefined, row: 0 };

  add({ address, kind, count, user }: Event): void {
    if (address !== this.#latest.address) this.#latest = { address, user: undefined, row: this.#rowFor(address) };
    const rows = this.#rows;
    const { row } = this.#latest;
    rows.set(row, OFFENCES, rows.get(row, OFFENCES) + count);
    if (kind !== 'auth') return;
    rows.set(row, FAILED_LOGINS, rows.get(row, FAILED_LOGINS) + count);
    if (user && user !== this.#latest.user) this.#addUser(row, (this.#latest.user = user));
  }

  forEach(take: (address: Network, offences: number, failedLogins: number) => void): void {
    const rows = this.#rows;
    rows.forEach((row) => {
      const address = rows.valueAt(row) ?? Network.fromBits(rows.keyAt(row) as number);
      take(address, rows.get(row, OFFENCES), rows.get(row, FAILED_LOGINS));
    });
  }

  offencesOf(key: Key): number {
    const row = this.#rows.find(key);
    return row === undefined ? 0 : this.#rows.get(row, OFFENCES);
  }

  /** For each group of clients, the first few names that they tried. */
  usersOf(groups: Key[][]): string[][] {
    const names = [...this.#names.keys()];
    const numbersOf = (row?: number): number[] =>
      row === undefined ? [] : Array.from({ length: MOST_USERS }, (_, at) => this.#rows.get(row, USERS + at));
    return groups.map((keys) =>
      [...new Set(keys.flatMap((key) => numbersOf(this.#rows.find(key))))].flatMap((number) => names[number - 1] ?? []),
    );
  }

  #rowFor(address: Network): number {
    const { key } = address;
    if (this.#rows.size === MOST && this.#rows.find(key) === undefined) this.#makeRoom();
    return this.#rows.put(key, typeof key === 'number' ? undefined : address);
  }

  #addUser(row: number, user: string): void {
    const rows = this.#rows;
    if (rows.get(row, WIDTH - 1) !== 0) return;
    const number = this.#numberOf(user);
    let column = USERS;
    while (rows.get(row, column) !== 0 && rows.get(row, column) !== number) column++;
    rows.set(row, column, number);
  }

  #numberOf(user: string): number {
    return this.#names.get(user) ?? this.#names.set(detach(user), this.#names.size + 1).size;
  }

  /** Forgets the half with the fewest offences, so that the worst are still shown, and the names that only they tried. */
  #makeRoom(): void {
    const rows = this.#rows;
    rows.shrink(MOST / 2, (row) => rows.get(row, OFFENCES));
    const names = [...this.#names.keys()];
    this.#names = new Map();
    rows.forEach((row) => {
      for (let column = USERS; column < WIDTH && rows.get(row, column) !== 0; column++)
        rows.set(row, column, this.#numberOf(names[rows.get(row, column) - 1]!));
    });
    this.overflowed = true;
  }
}
