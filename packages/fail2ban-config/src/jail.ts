import { messageOf, MINUTE, printable, UsageError, type Network } from '@merlon/core';
import { readActions, type JailAction } from './actions.js';
import { parseCalls } from './calls.js';
import { patternsOf, readFilter, type FilterText } from './filter.js';
import { parseIgnored } from './ignored.js';
import { readIncrement, type Increment, type ReadKey } from './increment.js';
import { isTrue } from './ini.js';
import type { Layers } from './layers.js';
import { hasJournal, isAnyThere, isOwnLog, parseLogPaths, type LogPath } from './logs.js';
import { parsePorts } from './ports.js';
import { Scope } from './scope.js';
import { parseBanTime, parseTime } from './time.js';

const USUAL_RETRIES = 3;
const MOST_RETRIES = 100_000;
const BACKENDS = ['auto', 'pyinotify', 'gamin', 'polling', 'systemd'];
const NO_FILTER = { name: '', options: new Map<string, string>(), files: [], missing: [], get: () => undefined };

/** Something in the configuration that Merlon does not do as it is written. */
export interface Note {
  jail: string;
  /** fail2ban's name for the setting. */
  key: string;
  message: string;
}

export interface Jail {
  name: string;
  /** Under the jail's own patterns, which replace the filter's. */
  filter: FilterText;
  hasOwnPatterns: boolean;
  /** `bans` is for recidive and its like. */
  reads: 'files' | 'journal' | 'bans';
  logs: LogPath[];
  /** The offset of time stamps that state none, such as `+02:00`. */
  zone?: string;
  /** Whether `<HOST>` may stand for a host name. */
  takesNames: boolean;
  findtime: number;
  maxretry: number;
  /** `Infinity` for ever. */
  bantime: number;
  increment?: Increment;
  ignored: { networks: Network[]; names: string[] };
  actions: JailAction[];
  /** Absent for all. */
  ports?: number[];
  rejects: boolean;
  /** Its bans must not be enforced: fail2ban might have spared the client, or would not have blocked it. */
  shadow: boolean;
}

export interface JailSurroundings {
  folder: string;
  logtarget: string;
  note(this: void, key: string, message: string): void;
}

/** Gives `undefined` for a jail that is not enabled. Throws if it cannot run. */
export function readJail(layers: Layers, name: string, around: JailSurroundings): Jail | undefined {
  const { folder, note } = around;
  let filter: FilterText | undefined;
  const builtIn = new Map([
    ['fail2ban_confpath', folder],
    ['fail2ban_version', ''],
  ]);
  const scope = new Scope(layers, name, {
    fallback: (key) => (key.startsWith('known/') ? (filter?.get(key.slice('known/'.length)) ?? '') : builtIn.get(key)),
  });
  const read: ReadKey = (key, parse) => {
    const text = scope.get(key)?.trim();
    try {
      return text ? parse(text) : undefined;
    } catch (error) {
      throw new UsageError(`${key}: ${messageOf(error)}`);
    }
  };
  const enabled = read('enabled', String) ?? 'no';
  if (!isTrue(enabled)) {
    if (/^(?:0|off|false|no)$/i.test(enabled)) return undefined;
    throw new UsageError(`enabled: "${printable(enabled.slice(0, 60))}" is neither true nor false.`);
  }

  const filterFor = (logtype: 'file' | 'journal'): FilterText | undefined =>
    read('filter', (text) => readFilter(folder, parseCalls(text)[0]!, logtype));
  filter = filterFor('file');
  const logs = read('logpath', (text) => parseLogPaths(text, folder)) ?? [];
  const reads = sourceOf(read, logs, filter, around);
  if (reads === 'journal') filter = filterFor('journal');
  const bantime = read('bantime', parseBanTime) ?? 10 * MINUTE;
  const port = read('port', String) ?? '';
  const actions = read('action', (text) => readActions(folder, text, port)) ?? [];
  const firewalls = actions.filter(({ kind }) => kind === 'firewall');
  const blocking = firewalls.length > 0 ? firewalls : actions.filter(({ kind }) => kind === 'other');
  const onlyTells = actions.length > 0 && blocking.length === 0;
  const hasCommand = read('ignorecommand', Boolean) ?? false;
  const jail: Jail = {
    ...{ name, reads, bantime, actions },
    logs: reads === 'files' ? logs : [],
    filter: { ...(filter ?? NO_FILTER), ...patternsOf((key) => scope.get(key) ?? filter?.get(key)) },
    hasOwnPatterns: ['prefregex', 'failregex', 'ignoreregex', 'datepattern'].some((key) => read(key, Boolean)),
    zone: read('logtimezone', parseZone),
    takesNames: read('usedns', (text) => !/^(?:no|false|off|0)$/i.test(text)) ?? true,
    findtime: read('findtime', parseFindTime) ?? 10 * MINUTE,
    maxretry: read('maxretry', (text) => parseRetries(text, note)) ?? USUAL_RETRIES,
    increment: readIncrement(read, bantime),
    ignored: read('ignoreip', (text) => parseIgnored(text, folder)) ?? { networks: [], names: [] },
    ports: portsOf(blocking.length > 0 ? blocking.map((action) => action.port) : [port], note),
    rejects: firewalls.some(({ rejects }) => rejects),
    shadow: onlyTells || hasCommand,
  };
  if (jail.filter.failregex.length === 0) throw new UsageError('it has no failregex.');
  const wrong = jail.filter.journalmatch.find((word) => !/^(?:\+|[A-Z_][A-Z\d_]*=[^\0]*)$/.test(word));
  if (reads === 'journal' && wrong !== undefined)
    throw new UsageError(`journalmatch: "${printable(wrong)}" is not FIELD=value.`);

  if (hasCommand) note('ignorecommand', "ignorecommand is not run, so the jail's bans are recorded and not enforced.");
  if (onlyTells) note('banaction', "none of its actions blocks, so the jail's bans are recorded and not enforced.");
  if (read('usedns', (text) => /^(?:yes|raw)$/i.test(text)))
    note('usedns', 'host names in the log are neither resolved nor banned.');
  if (read('ignoreself', isTrue) === false) note('ignoreself', "this host's own addresses are never banned.");
  if (read('logencoding', (text) => !/^(?:auto|utf-?8|(?:us-)?ascii|latin-?1|iso-?8859-1)$/i.test(text)))
    note('logencoding', 'logencoding is not used: lines are read as UTF-8, or else as Latin-1.');
  return jail;
}

function sourceOf(
  read: ReadKey,
  logs: LogPath[],
  filter: FilterText | undefined,
  { logtarget, note }: JailSurroundings,
): Jail['reads'] {
  const { name, options } = read('backend', (text) => parseCalls(text)[0]) ?? { name: 'auto', options: new Map() };
  const backend = name.toLowerCase();
  if (!BACKENDS.includes(backend))
    throw new UsageError(`backend: "${printable(name)}" is none of ${BACKENDS.join(', ')}.`);
  if (logs.length > 0 && logs.every((log) => isOwnLog(log, logtarget))) return 'bans';
  if (filter?.journalmatch.includes('_SYSTEMD_UNIT=fail2ban.service')) return 'bans';
  if (backend === 'systemd') {
    const other = ['journalpath', 'journalfiles', 'namespace'].find((key) => options.has(key));
    if (other) throw new UsageError(`backend: only the host's own journal can be read, and not ${other}.`);
    if (options.has('journalflags')) note('backend', "journalflags is not used: ordinary users' entries never count.");
    return 'journal';
  }
  if (isAnyThere(logs)) return 'files';
  const mayFallBack = backend === 'auto' && read('systemd_if_nologs', isTrue) !== false;
  if (mayFallBack && filter?.journalmatch.length && hasJournal()) {
    note('logpath', 'no file fits its logpath, so the journal is read in its place.');
    return 'journal';
  }
  if (logs.length === 0) throw new UsageError('it has no logpath.');
  note('logpath', `no file fits ${printable(logs.map(({ path }) => path).join(' or '))} yet.`);
  return 'files';
}

function portsOf(texts: string[], note: JailSurroundings['note']): number[] | undefined {
  try {
    return texts.includes('') ? undefined : parsePorts(texts.join());
  } catch (error) {
    note('port', `port: ${messageOf(error)} Its bans are on all ports.`);
    return undefined;
  }
}

function parseRetries(text: string, note: JailSurroundings['note']): number | undefined {
  if (/^\d+$/.test(text) && +text > MOST_RETRIES) throw new UsageError(`it is over ${MOST_RETRIES}.`);
  if (/^\d+$/.test(text)) return Math.max(1, +text);
  note(
    'maxretry',
    `maxretry: "${printable(text.slice(0, 60))}" is no whole number, so it is ${USUAL_RETRIES}, as in fail2ban.`,
  );
  return undefined;
}

function parseFindTime(text: string): number {
  const time = parseTime(text);
  if (time < 0) throw new UsageError(`"${printable(text)}" is negative.`);
  return time;
}

function parseZone(text: string): string {
  const match = /^(?:Z|UTC|GMT|(CET|EET)|)(?:([+-][01]\d):?([0-5]\d)?)?$/i.exec(text);
  if (!match || (match[1] && match[2]))
    throw new UsageError(`"${printable(text.slice(0, 60))}" is no fixed offset. Write UTC or UTC+0200.`);
  return match[1]?.toUpperCase() ?? `${match[2] ?? '+00'}:${match[3] ?? '00'}`;
}
