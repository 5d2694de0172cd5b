import { resolve } from 'node:path';
import { detach } from '@merlon/core';
import type { Options } from './options.js';

const MOST_CACHED = 5000;

const ANY_SITE = '*';

export type Site = Options['sites'][string];

/** Tells which of the config's sites a request is for. */
export class Sites {
  readonly #sites: Map<string, Site>;
  readonly #byHost = new Map<string, string>();
  readonly #byLog = new Map<string, string>();
  readonly #cache = new Map<string, string>();

  constructor(sites: Options['sites'], configDir: string) {
    this.#sites = new Map(Object.entries(sites));
    for (const [name, { aliases, logs }] of this.#sites) {
      for (const host of [name, ...aliases]) this.#byHost.set(host.toLowerCase(), name);
      for (const log of logs) this.#byLog.set(log, name).set(resolve(configDir, log), name);
    }
  }

  ofLog(origin: string): string {
    return this.#byLog.get(origin) ?? this.#byLog.get(resolve(origin)) ?? '';
  }

  ofHost(logged: string): string {
    const known = this.#cache.get(logged);
    if (known !== undefined) return known;
    const raw = detach(logged.slice(0, 260));
    const host = raw.toLowerCase().replace(/\.?(?::\d+)?$/, '');
    const name = this.#byHost.get(host) ?? host;
    if (this.#cache.size >= MOST_CACHED) this.#cache.clear();
    this.#cache.set(raw, name);
    return name;
  }

  /** What the config says of a request's site. */
  get(name: string): Site | undefined {
    return this.#sites.size === 0 ? undefined : (this.#sites.get(name) ?? this.#sites.get(ANY_SITE));
  }
}
