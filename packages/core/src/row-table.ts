type Key = number | string;

const NONE = -1;
const FIRST_ROOM = 64;
// Of each row: the next in its bucket, and its neighbours in age. Free rows are chained too.
const CHAIN = 0;
const OLDER = 1;
const NEWER = 2;
const LINKS = 3;

/**
 * A map for crowds. Each key has a row, which holds a few numbers and one value. Unlike a `Map`, it makes no garbage as
 * IPv4 addresses or pids come and go. A row's number holds until that row is deleted, and is then used again.
 */
export class RowTable<Value> {
  readonly #width: number;
  // Empty, V8 would take these for lists of integers, and redo its work at the first deletion.
  readonly #keys: (Key | undefined)[] = [undefined];
  readonly #values: (Value | undefined)[] = [undefined];
  /** The rows of the keys that are not 32-bit integers. */
  readonly #others = new Map<Key, number>();
  // Attackers choose their addresses, and must not be able to choose the bucket.
  readonly #seed = (Math.random() * 2 ** 32) | 0;
  #cells: Float64Array;
  #links = new Int32Array(FIRST_ROOM * LINKS);
  #buckets = new Int32Array(FIRST_ROOM).fill(NONE);
  #size = 0;
  #oldest = NONE;
  #newest = NONE;
  #free = NONE;

  /** `width` is how many numbers a row holds. */
  constructor(width: number) {
    this.#width = width;
    this.#cells = new Float64Array(FIRST_ROOM * width);
  }

  get size(): number {
    return this.#size;
  }

  /** The row that was added first. */
  get oldest(): number | undefined {
    return this.#oldest === NONE ? undefined : this.#oldest;
  }

  find(key: Key): number | undefined {
    if (!isInt32(key)) return this.#others.get(key);
    let row = this.#buckets[this.#bucketOf(key)]!;
    while (row !== NONE && this.#keys[row] !== key) row = this.#links[row * LINKS + CHAIN]!;
    return row === NONE ? undefined : row;
  }

  /** Sets a key's value, and gives its row. The numbers of a new row are zero. */
  put(key: Key, value: Value): number {
    const row = this.find(key) ?? this.#add(key);
    this.#values[row] = value;
    return row;
  }

  keyAt(row: number): Key {
    return this.#keys[row]!;
  }

  valueAt(row: number): Value {
    return this.#values[row]!;
  }

  get(row: number, column: number): number {
    return this.#cells[row * this.#width + column]!;
  }

  set(row: number, column: number, number: number): void {
    this.#cells[row * this.#width + column] = number;
  }

  delete(row: number): void {
    const key = this.#keys[row];
    if (key === undefined) return;
    const links = this.#links;
    if (isInt32(key)) this.#unchain(key, row);
    else this.#others.delete(key);
    const older = links[row * LINKS + OLDER]!;
    const newer = links[row * LINKS + NEWER]!;
    if (older === NONE) this.#oldest = newer;
    else links[older * LINKS + NEWER] = newer;
    if (newer === NONE) this.#newest = older;
    else links[newer * LINKS + OLDER] = older;
    this.#keys[row] = this.#values[row] = undefined;
    for (let column = 0; column < this.#width; column++) this.set(row, column, 0);
    links[row * LINKS + CHAIN] = this.#free;
    this.#free = row;
    this.#size--;
  }

  /** Oldest first. `visit` may delete the row that it is given, but no other, and must add none. */
  forEach(visit: (row: number) => void): void {
    for (let row = this.#oldest; row !== NONE; row = this.#links[row * LINKS + NEWER]!) visit(row);
  }

  /** Deletes the lightest rows until `size` are left; of those that weigh the same, the oldest. */
  shrink(size: number, weightOf: (row: number) => number, beforeDelete?: (row: number) => void): void {
    const counts = new Map<number, number>();
    this.forEach((row) => {
      const weight = weightOf(row);
      counts.set(weight, (counts.get(weight) ?? 0) + 1);
    });
    let ties = this.#size - size;
    let heaviest = -Infinity;
    for (heaviest of Float64Array.from(counts.keys()).sort()) {
      if (ties <= counts.get(heaviest)!) break;
      ties -= counts.get(heaviest)!;
    }
    this.forEach((row) => {
      const weight = weightOf(row);
      if (weight > heaviest || (weight === heaviest && ties-- <= 0)) return;
      beforeDelete?.(row);
      this.delete(row);
    });
  }

  #add(key: Key): number {
    const row = this.#free === NONE ? this.#size : this.#free;
    if (row === this.#free) this.#free = this.#links[row * LINKS + CHAIN]!;
    else if (row === this.#buckets.length) this.#grow();
    this.#keys[row] = key;
    if (isInt32(key)) this.#chain(key, row);
    else this.#others.set(key, row);
    this.#links[row * LINKS + OLDER] = this.#newest;
    this.#links[row * LINKS + NEWER] = NONE;
    if (this.#newest === NONE) this.#oldest = row;
    else this.#links[this.#newest * LINKS + NEWER] = row;
    this.#newest = row;
    this.#size++;
    return row;
  }

  #grow(): void {
    const [cells, links] = [this.#cells, this.#links];
    (this.#cells = new Float64Array(cells.length * 2)).set(cells);
    (this.#links = new Int32Array(links.length * 2)).set(links);
    this.#buckets = new Int32Array(this.#buckets.length * 2).fill(NONE);
    this.#keys.forEach((key, row) => isInt32(key) && this.#chain(key, row));
  }

  #chain(key: number, row: number): void {
    const bucket = this.#bucketOf(key);
    this.#links[row * LINKS + CHAIN] = this.#buckets[bucket]!;
    this.#buckets[bucket] = row;
  }

  #unchain(key: number, row: number): void {
    const links = this.#links;
    const bucket = this.#bucketOf(key);
    const next = links[row * LINKS + CHAIN]!;
    let before = this.#buckets[bucket]!;
    if (before === row) return void (this.#buckets[bucket] = next);
    while (links[before * LINKS + CHAIN] !== row) before = links[before * LINKS + CHAIN]!;
    links[before * LINKS + CHAIN] = next;
  }

  #bucketOf(key: number): number {
    const mixed = Math.imul(key ^ this.#seed, 0x9e3779b1);
    return Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> (Math.clz32(this.#buckets.length) + 1);
  }
}

function isInt32(key: Key | undefined): key is number {
  return typeof key === 'number' && (key | 0) === key;
}
