import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { expandGlob, globToRegExp } from '@merlon/fail2ban-config';
import { journalNameOf, type Watch } from './plan.js';

const ROTATED = /(?:[.-]\d+)?(?:\.gz)?$/;

export interface Route {
  watch: Watch;
  tail: boolean;
}

/** Says which jails read an origin. */
export class Routes {
  readonly #watches: Watch[];
  /** What each glob leads to, past links. It is kept for one turn, in which thousands of logs may be opened. */
  readonly #real = new Map<string, Set<string>>();

  constructor(watches: Watch[]) {
    this.#watches = watches.filter(({ jail }) => jail?.reads !== 'bans');
  }

  inDaemon(origin: string): Route[] {
    const jails = this.#watches.flatMap(({ jail }) => jail ?? []);
    return this.#watches.flatMap((watch) => {
      const { jail } = watch;
      if (!jail) return { watch, tail: false };
      if (jail.reads === 'journal')
        return origin === `journal:${journalNameOf(jail, jails)}` ? { watch, tail: false } : [];
      const log = jail.logs.find(({ path }) => this.#leadsTo(path, origin));
      return log ? { watch, tail: log.tail } : [];
    });
  }

  /** A file that is no jail's, such as a copy, goes to all of them. Any file may be an export of the journal. */
  inScan(origin: string, service: string | undefined): Route[] {
    const path = resolve(origin);
    const owners = this.#watches.filter(({ jail }) =>
      jail?.logs.some((log) => [path, path.replace(ROTATED, '')].some((name) => this.#leadsTo(log.path, name))),
    );
    return this.#watches
      .filter((watch) =>
        service === undefined
          ? owners.length === 0 || owners.includes(watch) || watch.jail?.reads === 'journal'
          : watch.name === service,
      )
      .map((watch) => ({ watch, tail: false }));
  }

  /** A file with several names is followed under one of them only. */
  #leadsTo(glob: string, path: string): boolean {
    if (globToRegExp(glob).test(path)) return true;
    if (this.#real.size === 0) setImmediate(() => this.#real.clear());
    if (!this.#real.has(glob)) this.#real.set(glob, new Set(expandGlob(glob).map(realOf)));
    return this.#real.get(glob)!.has(realOf(path));
  }
}

function realOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}
