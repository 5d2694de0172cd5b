import type { Request } from '../request.js';
import { clientKey } from './rule.js';

const SLOT_BITS = 15;

/**
 * Lets a rule that fits most requests pass over quiet clients at next to no cost, by leaving out each one's
 * first few in a window. Clients that share a slot are only let through sooner.
 */
export class BusyClients {
  readonly #counts = new Uint16Array(1 << SLOT_BITS);
  readonly #few: number;
  readonly #within: number;
  #since = 0;

  constructor(few: number, within: number) {
    this.#few = few;
    this.#within = within;
  }

  admits(request: Request): boolean {
    if (Math.abs(request.time - this.#since) >= this.#within) {
      this.#counts.fill(0);
      this.#since = request.time;
    }
    const key = clientKey(request);
    const bits = typeof key === 'number' ? key : Number(BigInt.asIntN(32, key ^ (key >> 32n)));
    const slot = Math.imul(bits, 0x9e3779b1) >>> (32 - SLOT_BITS);
    if (this.#counts[slot]! >= this.#few) return true;
    this.#counts[slot]!++;
    return false;
  }
}
