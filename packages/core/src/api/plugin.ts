import type { Logger } from 'pino';
import type { z } from 'zod';
import type { Network } from '../address/network.js';
import type { Clock } from '../time/clock.js';
import type { Ban, Proposal, Verdict } from './bans.js';
import type { Command } from './command.js';
import type { Control } from './control.js';
import type { Notice } from './events.js';
import type { Fleet } from './fleet.js';
import type { Hooks } from './stages.js';
import type { Archive, History, Note, Store } from './store.js';

export const API_VERSION = 1;

/** JSON values that outlive restarts. They are committed together with events and bans. */
export interface State {
  get<T>(key: string): T | undefined;
  /** The value is serialised at the next commit, so changes made to it until then are saved too. */
  set(key: string, value: unknown): void;
  delete(key: string): void;
  entries<T>(): Iterable<[string, T]>;
  /** For state that changes too often to `set` each time: called before each commit. */
  beforeCommit(save: () => void): void;
}

/** A plugin's part of `merlon status`. */
export interface Status {
  /** Says in a line what the plugin is doing. It is shown at the start, too. */
  describe(line: () => string): void;
  /** Adds to a running total. Count whatever you drop. */
  count(name: string, amount?: number): void;
  /** Adds a figure that is read when someone asks. */
  gauge(name: string, read: () => number): void;
  /** Says what is wrong and how to mend it. It is logged and sent to notifiers once, and shown until resolved. */
  problem(key: string, message: string): void;
  resolve(key: string): void;
}

export type ListTerms = Pick<Proposal, 'reason' | 'action' | 'ports' | 'shadow'>;

export interface Context {
  /** The plugin's name in logs and status. */
  name: string;
  /** In a `scan` only detectors and policies are called, state is not kept, and a plugin must change nothing. */
  mode: 'run' | 'scan';
  /** The plugin must leave the system as it is. Blockers are not called. Always true in a scan. */
  dryRun: boolean;
  hooks: Hooks;
  log: Logger;
  /** Its timers end with the plugin, and a throw in one is reported under the plugin's name. */
  clock: Clock;
  /** Aborted when the plugin closes. */
  signal: AbortSignal;
  /** A folder for this plugin alone. It is made when this is first read. */
  readonly stateDir: string;
  /** Where relative paths in the plugin's options start from. */
  configDir: string;
  state: State;
  status: Status;
  history: History & {
    /** Records a note with the next commit. A scan records nothing. */
    note(note: Note): void;
  };
  ledger: {
    /** The bans in force at `time` whose subjects contain this network. Those in shadow are never given. */
    covering(network: Network, time: number): Ban[];
    active(): Ban[];
    /** Proposes a ban at any time, as a policy does while it decides. */
    propose(proposal: Proposal): Verdict;
    /** Ends a ban early, as `merlon unban` would, and records `who` asked for it. */
    lift(ban: Ban, who: string): void;
    /** Calls back as any ban begins, and again once it has `ended`. Lists and bans in shadow are left out. */
    watch(onChange: (ban: Ban) => void): void;
    /** Whether a working blocker has taken this ban. Never so in a dry run, or when only watching. */
    isEnforced(ban: Ban): boolean;
    /** Has the firewalls re-read and repaired now. Gives what was amiss, if anything. */
    verify(): Promise<string | undefined>;
    /**
     * Bans a whole list, in place of what this plugin held under that name, for as long as the plugin runs.
     * Its entries are neither stored nor announced, so hold them again in `setup`.
     */
    hold(list: string, networks: readonly Network[], terms: ListTerms): void;
  };
  guard: {
    /** Why this network is never blocked, if that is so. */
    protects(network: Network): string | undefined;
    /** Whether it is among the config's `trustedProxies`, so that the addresses it forwards may be believed. */
    isTrustedProxy(network: Network): boolean;
    /**
     * Protects a whole list, in place of what this plugin protected under that name, for as long as the plugin runs.
     * `reason` follows the words "it is". With `services`, only the rules of those services are held off.
     */
    protect(list: string, networks: readonly Network[], terms: { reason: string; services?: readonly string[] }): void;
    /** What the operator allows just now: the config's `allow`, and `merlon allow`. */
    allowed(): Network[];
  };
  /** What the policies know of a network, such as `{ Country: 'BG' }`. */
  about(network: Network): Record<string, string> | undefined;
  control: Control;
  fleet: Fleet;
  notify(notice: Omit<Notice, 'time' | 'plugin'>): void;
  /** Answers `ask` from this plugin's commands. Requests and answers are JSON. */
  serve(method: string, answer: (request: unknown) => unknown): void;
  /** `keep` is true for `merlon stop --keep`: leave your changes to the system in place. */
  onClose(close: (how: { keep: boolean }) => void | Promise<void>): void;
}

export interface Plugin<Schema extends z.ZodType = z.ZodType> {
  name: string;
  apiVersion: number;
  /** Use `z.strictObject` at every depth, so that a misspelt key is refused. */
  options: Schema;
  /** What is doubtful in options that are valid. `check` prints these, and `status` shows them. */
  warnings?(options: z.output<Schema>, configDir: string): string[] | Promise<string[]>;
  /**
   * For a plugin that learns from files of its own what is to be read: the sources to run for it, by name with their
   * options. Its detectors get their records and no others, and no other plugin gets those. It is asked at each load
   * of the config, a throw refuses the config, and every reload restarts the plugin.
   */
  sources?(options: z.output<Schema>, configDir: string): Promise<Record<string, object> | undefined>;
  setup?(context: Context, options: z.output<Schema>): void | Promise<void>;
  /** Makes this plugin the store. It is called before any plugin's `setup`. */
  store?(this: void, context: Context, options: z.output<Schema>): Store | Promise<Store>;
  /** For a store: reads its history from a command, whether or not the daemon runs. It must not keep the process alive. */
  history?(
    this: void,
    place: Pick<Context, 'stateDir' | 'configDir'>,
    options: z.output<Schema>,
  ): History | Promise<History>;
  /** For a store: lets `merlon db` move all that it holds. */
  archive?(
    this: void,
    place: Pick<Context, 'stateDir' | 'configDir'>,
    options: z.output<Schema>,
  ): Archive | Promise<Archive>;
  /** With no config, Merlon asks this before it picks the plugin. Throw to say why it cannot work here. Change nothing. */
  probe?(options: z.output<Schema>): Promise<void>;
  commands?: Record<string, Command<z.output<Schema>>>;
}

export function definePlugin<Schema extends z.ZodType>(plugin: Plugin<Schema>): Plugin<Schema> {
  return plugin;
}
