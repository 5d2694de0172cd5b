import { HOUR, SECOND, type Network } from '@merlon/core';
import { Recent, type Bounds } from '@merlon/patterns';
import { isBrowser, isCrawler, isFromPage, isWellKnownRobot } from '../clients.js';
import type { Request } from '../request.js';
import { clientKey } from './rule.js';

export type Blame = 'sure' | 'doubtful' | 'none';

/** Says how far a request is its client's own doing, since any page can make a browser ask for anything. */
export class Witness {
  /** The clients that lately loaded a page's parts or followed its links. */
  readonly #visitors: Recent<true>;
  /** What to make of a request that may be a browser's or a script's. */
  readonly unproven: Blame;
  #lastAddress: Network | undefined;
  #lastTime = NaN;

  constructor(spareBrowsers: boolean, bounds: Bounds) {
    this.#visitors = new Recent({ ...bounds, within: HOUR });
    this.unproven = spareBrowsers ? 'none' : 'doubtful';
  }

  see(request: Request): void {
    if (request.referer === '' || !isSuccess(request)) return;
    // A page's parts come in a run.
    const { address, time } = request;
    if (address === this.#lastAddress && Math.abs(time - this.#lastTime) < SECOND) return;
    this.#lastAddress = address;
    this.#lastTime = time;
    this.#visitors.set(clientKey(request), true, time);
  }

  blame(request: Request): Blame {
    const { agent } = request;
    if (agent === undefined || isBrowser(agent)) {
      // A page can withhold the Referer. Its victim then looks just like a script that poses as a browser.
      return isFromPage(request) || this.#visitors.get(clientKey(request), request.time) ? 'none' : this.unproven;
    }
    if (isWellKnownRobot(agent)) return 'none';
    return isCrawler(agent) ? 'doubtful' : 'sure';
  }
}

export function isSuccess({ status }: Request): boolean {
  return (status >= 200 && status < 300) || status === 304;
}
