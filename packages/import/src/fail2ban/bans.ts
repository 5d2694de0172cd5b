import { closeSync, copyFileSync, existsSync, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, Network, SECOND, UsageError } from '@merlon/core';
import type { Jail } from '@merlon/fail2ban-config';
import type { Draft } from '../draft.js';

const WAL_MARK = { at: 18, value: 2 };
const LAST_TIME = Date.UTC(9999, 0);

interface Row {
  ip: unknown;
  jail: unknown;
  timeofban: number;
  /** In seconds. -1 is for ever, and with -2 or none it is the jail's. */
  bantime?: number | null;
}

/** The bans that fail2ban would restore if it started now. */
export async function readBans(database: string | undefined, jails: Jail[], draft: Draft): Promise<object[]> {
  if (database === undefined)
    throw new UsageError('--bans: fail2ban keeps no database here. See dbfile in fail2ban.conf.');
  const rows = await readRows(database).catch((error: unknown) => {
    throw new Error(`--bans: ${database} cannot be read: ${messageOf(error)}`);
  });
  const now = Date.now();
  const bans = new Map<string, object>();
  for (const { ip, jail: name, timeofban, bantime } of rows) {
    const jail = jails.find((one) => one.name === name);
    const length = bantime === -1 ? Infinity : Number(bantime) > 0 ? bantime! * SECOND : (jail?.bantime ?? 0);
    const until = timeofban * SECOND + length;
    if (!(until > now)) continue;
    const target = Network.parse(String(ip))?.toString();
    if (!jail || jail.shadow) draft.leftOut.add(`The bans of jail ${String(name)}, which does not block.`);
    else if (!target) draft.leftOut.add(`The bans of jail ${jail.name} that are not of an address.`);
    else {
      const end = until > LAST_TIME ? 'forever' : new Date(until).toISOString();
      bans.set(`${target} ${jail.name}`, { target, jail: jail.name, until: end, ports: jail.ports });
    }
  }
  draft.remarks.add(`Bans carried over: ${bans.size}. After Merlon's first start, "import" can be taken out.`);
  draft.leftOut.add('How often each address was banned before: increments and recidive start afresh.');
  return [...bans.values()];
}

async function readRows(path: string): Promise<Row[]> {
  const { DatabaseSync } = await import('@photostructure/sqlite');
  // Even a reader of a database in WAL mode makes files beside it.
  const scratch = isInWalMode(path) ? mkdtempSync(join(tmpdir(), 'merlon-')) : undefined;
  const readable = scratch ? join(scratch, 'copy') : path;
  try {
    for (const ending of scratch ? ['', '-wal'] : [])
      if (existsSync(path + ending)) copyFileSync(path + ending, readable + ending);
    const database = new DatabaseSync(readable, { readOnly: true, timeout: 5 * SECOND });
    try {
      // Since 0.11, bips holds the latest ban of each address in each jail.
      const table = database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'bips'").get() ? 'bips' : 'bans';
      const hasLengths: unknown = database
        .prepare("SELECT 1 FROM pragma_table_info(?) WHERE name = 'bantime'")
        .get(table);
      const columns = `ip, jail, max(timeofban) AS timeofban${hasLengths ? ', bantime' : ''}`;
      return database.prepare(`SELECT ${columns} FROM ${table} GROUP BY jail, ip`).all() as Row[];
    } finally {
      database.close();
    }
  } finally {
    if (scratch) rmSync(scratch, { recursive: true });
  }
}

function isInWalMode(path: string): boolean {
  const descriptor = openSync(path, 'r');
  const byte = Buffer.alloc(1);
  try {
    readSync(descriptor, byte, 0, 1, WAL_MARK.at);
  } finally {
    closeSync(descriptor);
  }
  return byte[0] === WAL_MARK.value;
}
