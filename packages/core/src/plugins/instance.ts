import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Notice } from '../api/events.js';
import type { Context, State } from '../api/plugin.js';
import type { Stages } from '../api/stages.js';
import type { Store } from '../api/store.js';
import type { LoadedPlugin } from '../config/plugin-loader.js';
import { StatusBoard } from '../engine/status-board.js';
import { messageOf } from '../errors.js';
import { withDeadline, type Cancel, type Clock } from '../time/clock.js';
import { MINUTE, SECOND } from '../time/duration.js';
import type { Views } from './views.js';

const START_DEADLINE = 15 * SECOND;
const CLOSE_DEADLINE = 15 * SECOND;
const FAULT_SHOWN_FOR = 10 * MINUTE;
const MOST_NOTICES_A_MINUTE = 20_000;

/** What the engine shares with every plugin. */
export interface Surroundings extends Pick<Context, 'mode' | 'dryRun' | 'clock'> {
  views: Views;
  log: Logger;
  stateDir: string;
  configDir: string;
  stateOf(owner: string, signal: AbortSignal): State;
  notify(notice: Notice): void;
}

export function pluginStateDir(stateDir: string, name: string): string {
  return join(stateDir, name.replace(/[^\w.-]|^\./g, '_'));
}

/** One running plugin. Its faults end here, under its name, and the others go on. */
export class Instance {
  readonly loaded: LoadedPlugin;
  readonly context: Context;
  readonly status: StatusBoard;
  readonly stages: { [Name in keyof Stages]: Stages[Name][] } = {
    source: [],
    detector: [],
    policy: [],
    blocker: [],
    notifier: [],
  };
  readonly methods = new Map<string, (request: unknown) => unknown>();
  readonly #closers: Parameters<Context['onClose']>[0][] = [];
  readonly #abort = new AbortController();
  readonly #timers = new Set<Cancel>();
  readonly #clock: Clock;
  #notices = { minute: 0, count: 0 };
  #forgetFault: Cancel | undefined;
  #phase: 'starting' | 'running' | 'closed' = 'starting';
  /** Why it did not start, if it did not. */
  failure: string | undefined;

  constructor(loaded: LoadedPlugin, surroundings: Surroundings) {
    this.loaded = loaded;
    this.#clock = surroundings.clock;
    this.status = new StatusBoard(this.name, surroundings.clock, (notice) => this.#notify(notice, surroundings));
    this.context = this.#createContext(surroundings);
  }

  get name(): string {
    return this.loaded.name;
  }

  async openStore(): Promise<Store> {
    return this.#inTime(this.loaded.plugin.store!(this.context, this.loaded.options));
  }

  async start(): Promise<void> {
    try {
      const warnings = this.loaded.plugin.warnings?.(this.loaded.options, this.context.configDir) ?? [];
      for (const warning of Array.isArray(warnings) ? warnings : await this.#inTime(warnings))
        this.status.problem(warning, warning);
      await this.#inTime(this.loaded.plugin.setup?.(this.context, this.loaded.options));
      this.#phase = 'running';
    } catch (error) {
      this.failure = messageOf(error);
      for (const stages of Object.values(this.stages)) stages.length = 0;
      this.methods.clear();
      await this.close({ keep: false });
      this.status.problem('start', `It did not start: ${this.failure}`);
    }
  }

  /** Gives what went wrong, if anything did. */
  async close(how: { keep: boolean }): Promise<string[]> {
    this.#abort.abort();
    const failures: string[] = [];
    for (const close of this.#closers.splice(0).reverse()) {
      try {
        await withDeadline(this.#clock, CLOSE_DEADLINE, 'it did not close within 15s', close(how));
      } catch (error) {
        failures.push(`${this.name}: ${messageOf(error)}`);
      }
    }
    for (const cancel of this.#timers) cancel();
    this.#phase = 'closed';
    return failures;
  }

  /** Runs the plugin's code. In tapable a throw would skip the taps after it. */
  isolate(work: () => unknown): void {
    try {
      const result = work();
      if (result instanceof Promise) result.catch((error: unknown) => this.#fault(error));
    } catch (error) {
      this.#fault(error);
    }
  }

  #notify(notice: Notice, surroundings: Surroundings): void {
    const minute = Math.floor(notice.time / MINUTE);
    if (minute !== this.#notices.minute) this.#notices = { minute, count: 0 };
    if (++this.#notices.count > MOST_NOTICES_A_MINUTE) this.status.count('notices dropped');
    else surroundings.notify(notice);
  }

  #fault(error: unknown): void {
    this.status.count('faults');
    this.context.log.debug({ err: error }, 'Fault');
    this.status.problem('fault', `It threw, and what it was working on is lost: ${messageOf(error)}`);
    this.#forgetFault?.();
    if (this.context.mode === 'run')
      this.#forgetFault = this.context.clock.after(FAULT_SHOWN_FOR, () => this.status.resolve('fault'));
  }

  #inTime<T>(work: T | Promise<T>): Promise<T> {
    return withDeadline(this.#clock, START_DEADLINE, 'it was not done within 15s', work);
  }

  #after(delay: number, run: () => void): Cancel {
    if (this.#phase === 'closed') return () => {};
    const stop = this.#clock.after(delay, () => {
      this.#timers.delete(cancel);
      this.isolate(run);
    });
    const cancel = (): void => {
      this.#timers.delete(cancel);
      stop();
    };
    this.#timers.add(cancel);
    return cancel;
  }

  #hook<Name extends keyof Stages>(name: Name): { tap(stage: Stages[Name]): void } {
    return {
      tap: (stage) => {
        if (this.#phase !== 'starting') throw new Error(`The ${name} hook can only be tapped during setup`);
        this.stages[name].push(stage);
      },
    };
  }

  #createContext(surroundings: Surroundings): Context {
    const { mode, dryRun, configDir } = surroundings;
    const { name } = this;
    const { signal } = this.#abort;
    const state = surroundings.stateOf(name, signal);
    let log: Logger | undefined;
    return {
      ...{ name, mode, dryRun, configDir, signal },
      ...surroundings.views.for(name, signal, (work) => this.isolate(work)),
      hooks: {
        source: this.#hook('source'),
        detector: this.#hook('detector'),
        policy: this.#hook('policy'),
        blocker: this.#hook('blocker'),
        notifier: this.#hook('notifier'),
      },
      get log() {
        return (log ??= surroundings.log.child({ plugin: name }));
      },
      clock: {
        now: () => this.#clock.now(),
        elapsed: this.#clock.elapsed?.bind(this.#clock),
        after: (delay, run) => this.#after(delay, run),
      },
      get stateDir() {
        const folder = pluginStateDir(surroundings.stateDir, name);
        if (mode === 'run') mkdirSync(folder, { recursive: true, mode: 0o700 });
        return folder;
      },
      state: { ...state, beforeCommit: (save) => state.beforeCommit(() => this.isolate(save)) },
      status: this.status,
      notify: (notice) => this.#notify({ ...notice, time: this.#clock.now(), plugin: name }, surroundings),
      serve: (method, answer) => void this.methods.set(method, answer),
      onClose: (close) => void this.#closers.push(close),
    };
  }
}
