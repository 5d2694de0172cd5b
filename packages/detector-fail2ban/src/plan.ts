import { resolve } from 'node:path';
import { DAY, messageOf, printable, SECOND, suggest, UsageError } from '@merlon/core';
import { readFilterFile, readSite, type Jail, type Note } from '@merlon/fail2ban-config';
import { Filter, type Complain } from './filter/filter.js';
import type { Options } from './options.js';

// The journal's lines come with a stamp of Merlon's own making.
const JOURNAL_STAMP = '^%Y-%m-%dT%H:%M:%S\\.%f%z';

/** A filter, and the jail that it serves, if any. Jails with the same patterns share one `Filter`. */
export interface Watch {
  name: string;
  filter: Filter;
  jail?: Jail;
  /** The warning that none of its logs is there, which its first line takes back. */
  awaiting?: string;
}

/** All that follows from the site's files. */
export interface Plan {
  watches: Watch[];
  warnings: string[];
  accepted: string[];
  sources?: Record<string, object>;
  /** How long a ban is remembered at the least. */
  memory: number;
}

export function makePlan(options: Options, configDir: string): Plan {
  const folder = resolve(configDir, options.path);
  const { notes, ...plan } = options.filter
    ? planFilter(options.filter, configDir, folder)
    : planJails(folder, options);
  const isAccepted = ({ jail, key }: Note): boolean =>
    [key, `${jail}:${key}`].some((name) => options.accept.includes(name));
  // One setting under [DEFAULT] would otherwise be told once for each jail.
  const told = (some: Note[]): string[] => {
    const jailsOf = new Map<string, Set<string>>();
    for (const { jail, key, message } of some) {
      const text = `${message} [${key}]`;
      jailsOf.set(text, (jailsOf.get(text) ?? new Set<string>()).add(jail));
    }
    const kind = options.filter ? 'filter' : 'jail';
    return [...jailsOf].map(([text, jails]) => printable(`${kind} ${[...jails].join(', ')}: ${text}`));
  };
  const warnings = told(notes.filter((note) => !isAccepted(note)));
  for (const watch of plan.watches.filter(({ jail }) => jail?.reads === 'files')) {
    const note = notes.find(({ jail, key }) => jail === watch.name && key === 'logpath');
    watch.awaiting = note && warnings.find((text) => text.includes(note.message));
  }
  if (plan.watches.length === 0) warnings.push(`No jail of ${folder} is running. Give one "enabled = true".`);
  return { ...plan, warnings, accepted: told(notes.filter(isAccepted)) };
}

type Draft = Omit<Plan, 'warnings' | 'accepted'> & { notes: Note[] };

function planFilter(file: string, base: string, folder: string): Draft {
  const notes: Note[] = [];

  try {
    const text = readFilterFile(file, base, folder);
    const { name, missing } = text;
    const complain: Complain = (key, message) => void notes.push({ jail: name, key, message });
    for (const path of missing) complain('includes', `the include ${path} is not there.`);
    return { watches: [{ name, filter: new Filter(text, true, complain) }], notes, memory: DAY };
  } catch (error) {
    const hint = /not defined/.test(messageOf(error)) ? ' Its includes must lie beside it.' : '';
    throw new UsageError(`the filter ${printable(file)}: ${messageOf(error)}${hint}`);
  }
}

function planJails(folder: string, { except }: Options): Draft {
  const site = readSite(folder);
  const isChosen = (name: string): boolean => !except.includes(name);
  const notes = site.notes.filter(({ jail }) => isChosen(jail));
  const known = [...new Set([...site.jails.map(({ name }) => name), ...site.notes.map(({ jail }) => jail)])];
  for (const jail of except.filter((name) => !known.includes(name)))
    notes.push({ jail, key: 'except', message: `it is in "except", but is no enabled jail. ${suggest(jail, known)}` });
  const compiled = new Map<string, { filter: Filter; complaints: [string, string][] }>();
  const watches: Watch[] = [];
  for (const jail of site.jails.filter(({ name }) => isChosen(name))) {
    const complain: Complain = (key, message) => void notes.push({ jail: jail.name, key, message });
    const { datepattern: own, prefregex, failregex, ignoreregex, maxlines } = jail.filter;
    const datepattern = jail.reads === 'journal' ? [JOURNAL_STAMP, ...(own.length > 0 ? own : ['{DEFAULT}'])] : own;
    const key = JSON.stringify([datepattern, prefregex, failregex, ignoreregex, maxlines, jail.takesNames]);
    try {
      const complaints = compiled.get(key)?.complaints ?? [];
      const filter =
        compiled.get(key)?.filter ??
        new Filter({ ...jail.filter, datepattern }, jail.takesNames, (...complaint) => complaints.push(complaint));
      compiled.set(key, { filter, complaints });
      for (const complaint of complaints)
        if (jail.reads !== 'bans' || complaint[0] !== 'anchors') complain(...complaint);
      reportLeftOut(jail, complain);
      watches.push({ name: jail.name, filter, jail });
    } catch (error) {
      complain('enabled', `it does not run: ${messageOf(error)}`);
    }
  }
  // The mildest first: where one line fills several jails, the ledger would pass over a shorter ban after a longer.
  watches.sort((a, b) => a.jail!.bantime - b.jail!.bantime || 0);
  return { watches, notes, memory: site.memory, sources: sourcesFor(watches.map(({ jail }) => jail!)) };
}

function reportLeftOut({ actions, ignored }: Jail, complain: Complain): void {
  for (const { name, kind } of actions) {
    if (kind === 'mail') complain('action', `the action ${name} is not run. notifier-mail-sms sends mail.`);
    else if (kind !== 'firewall')
      complain('action', `the action ${name} is not run. Bans go to Merlon's blockers and notifiers.`);
  }
  const advice = 'A host name is not resolved: put it under "allow" in policy-lists, as { host: NAME }.';
  if (ignored.names.length > 0)
    complain('ignoreip', `ignoreip: no address, and so not spared: ${ignored.names.join(' ')}. ${advice}`);
}

function sourcesFor(jails: Jail[]): Record<string, object> {
  const sources: Record<string, object> = {};
  const readBackFor = (some: Jail[]): number =>
    Math.min(365 * DAY, Math.max(SECOND, ...some.map(({ findtime }) => findtime))) / SECOND;
  const paths = [...new Set(jails.flatMap(({ logs }) => logs.map(({ path }) => path)))];
  const fromHead = jails.filter(({ logs }) => logs.some(({ tail }) => !tail));
  if (paths.length > 0) sources['@merlon/source-file'] = { paths, readBack: readBackFor(fromHead) };
  const ofJournal = jails.filter(({ reads }) => reads === 'journal');
  const matches = Object.fromEntries(ofJournal.map((jail) => [journalNameOf(jail, jails), jail.filter.journalmatch]));
  if (ofJournal.length > 0) sources['@merlon/source-journal'] = { matches, readBack: readBackFor(ofJournal) };
  return sources;
}

/** Jails with the same journalmatch share one origin, which is named after the first of them. */
export function journalNameOf({ filter }: Jail, jails: readonly Jail[]): string {
  const same = (other: Jail): boolean => String(other.filter.journalmatch) === String(filter.journalmatch);
  const { name } = jails.find((other) => other.reads === 'journal' && same(other))!;
  return name.replace(/[^\w.-]/g, (char) => `@${char.charCodeAt(0).toString(16)}`);
}
