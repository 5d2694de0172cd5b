import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Blocker } from '@merlon/core';
import { expect } from 'vitest';
import type { BlockerSuite } from './describe-blocker.js';
import type { Driver, PlainEntry } from './driver.js';
import type { Outcome } from './peer.js';
import { Remote } from './remote.js';
import { LabSite, standInSite, type Attempt, type Site } from './site.js';

export interface DriverOptions {
  options?: Record<string, unknown>;
  env?: Record<string, string>;
  /** A command to start the blocker's process with, such as `setpriv` and its flags. */
  through?: string[];
}

/** One blocker at one site, shared by the tests of a suite. */
export class Rig {
  site!: Site;
  blocker!: Remote<Driver>;
  capabilities!: Blocker['capabilities'];
  readonly #suite: BlockerSuite;
  #options: Record<string, unknown> = {};
  #folder = '';

  constructor(suite: BlockerSuite) {
    this.#suite = suite;
  }

  async open(): Promise<void> {
    this.#folder = mkdtempSync(join(tmpdir(), 'merlon-'));
    const standIn = await this.#suite.standIn?.(this.#folder);
    this.#options = { ...this.#suite.options, ...standIn?.options };
    this.site = standIn ? standInSite(standIn) : await LabSite.create();
    await this.shell(this.#suite.adminRules);
    await this.restart();
  }

  async close(): Promise<void> {
    await this.blocker?.kill();
    await this.site?.close();
    rmSync(this.#folder, { recursive: true, force: true });
  }

  /** Kills the blocker's process, as a crash would, and starts another. */
  async restart({ options, env, through = [] }: DriverOptions = {}): Promise<void> {
    await this.blocker?.kill();
    const [program, ...args] = [...through, process.execPath, fileURLToPath(new URL('driver.js', import.meta.url))];
    this.blocker = new Remote(this.site.spawn(program, args, { ...this.#suite.env, ...env }));
    const module = this.#suite.plugin.toString();
    this.capabilities = await this.blocker.call('start', module, { ...this.#options, ...options }, this.#folder);
  }

  /** Runs a script beside the blocker, and gives its output. */
  async shell(script: string, env?: Record<string, string>): Promise<string> {
    const { failed, all, stdout } = await this.site.spawn('sh', ['-ec', script], env);
    if (failed) throw new Error(`${script} failed: ${all}`);
    return stdout;
  }

  /** Expects `replace` to take all these, and `verify` to agree. */
  async hold(entries: PlainEntry[]): Promise<void> {
    expect(await this.blocker.call('replace', entries)).toEqual([]);
    await this.expectSound(entries);
  }

  /** Expects `apply` to take all of a change. */
  async change(add: PlainEntry[], remove: PlainEntry[] = []): Promise<void> {
    expect(await this.blocker.call('apply', add, remove)).toEqual([]);
  }

  async expectSound(entries: PlainEntry[]): Promise<void> {
    expect(await this.blocker.call('verify', entries)).toBeUndefined();
  }

  /** Makes all these attempts at once, and expects each to end as it is listed. */
  async expectOutcomes(listed: Partial<Record<Outcome, (string | Attempt)[]>>): Promise<void> {
    const wanted = Object.entries(listed).flatMap(([outcome, attempts]) =>
      attempts.map((attempt) => ({
        attempt: typeof attempt === 'string' ? { from: attempt } : attempt,
        outcome: outcome as Outcome,
      })),
    );
    const found = wanted.map(async ({ attempt, outcome }) => ({
      attempt,
      outcome: await this.site.outcomeOf(attempt, outcome),
    }));
    expect(await Promise.all(found)).toEqual(wanted);
  }
}
