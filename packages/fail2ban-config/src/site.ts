import { join } from 'node:path';
import { DAY, messageOf, printable, UsageError } from '@merlon/core';
import { readJail, type Jail, type Note } from './jail.js';
import { Layers } from './layers.js';
import { Scope } from './scope.js';
import { parseTime } from './time.js';

/** A site's fail2ban configuration. */
export interface Site {
  /** Those that are enabled and can run. */
  jails: Jail[];
  /** A jail that cannot run has one with the key `enabled`. */
  notes: Note[];
  database?: string;
  /** How long a ban is remembered at the least, for increments. */
  memory: number;
}

/** Throws if the jail files cannot be read. What is wrong with one jail is a note. */
export function readSite(folder: string): Site {
  const layers = Layers.of(join(folder, 'jail'));
  if (layers.files.length === 0)
    throw new UsageError(`${printable(folder)} has no jail.conf or jail.local. Name the folder of fail2ban's config.`);
  const server = new Scope(Layers.of(join(folder, 'fail2ban')), 'Definition');
  const database = server.get('dbfile') ?? '/var/lib/fail2ban/fail2ban.sqlite3';
  const keepsNothing = /^none$/i.test(database);
  const purgeAge = server.get('dbpurgeage');
  const site: Site = {
    jails: [],
    notes: [...layers.missing].map((path) => ({ jail: 'DEFAULT', key: 'includes', message: notThere(path) })),
    database: keepsNothing || database === ':memory:' ? undefined : database,
    memory: purgeAge ? parseTime(purgeAge) : DAY,
  };
  for (const name of layers.sections.keys()) {
    const notes: Note[] = [];
    const note = (key: string, message: string): void => void notes.push({ jail: name, key, message });
    try {
      const jail =
        name !== 'DEFAULT' && readJail(layers, name, { folder, note, logtarget: server.get('logtarget') ?? '' });
      if (!jail) continue;
      for (const path of jail.filter.missing) note('includes', notThere(path));
      if (jail.increment && keepsNothing) note('dbfile', 'with dbfile = None, bantime.increment does nothing.');
      site.jails.push(keepsNothing ? { ...jail, increment: undefined } : jail);
      site.notes.push(...notes);
    } catch (error) {
      site.notes.push({ jail: name, key: 'enabled', message: `it does not run: ${messageOf(error)}` });
    }
  }
  return site;
}

function notThere(path: string): string {
  return `the include ${printable(path)} is not there.`;
}
