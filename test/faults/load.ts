import {
  appendFileSync,
  copyFileSync,
  existsSync,
  readdirSync,
  renameSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { tempFolder } from '@merlon/testkit';
import { onTestFinished } from 'vitest';

const TRIES = 5;

const attacker = (index) => `198.${18 + (index >> 16)}.${(index >> 8) & 255}.${index & 255}`;

/** Writes failed logins, five for each attacker and each under a name of its own, until `stop` gives what was written. */
export function startLoad(log, random) {
  let lines = 0;
  const next = () =>
    `${new Date().toISOString()} host sshd[${lines + 1}]: Failed password for u${lines} from ${attacker(Math.floor(lines++ / TRIES) + 1)} port 4000 ssh2\n`;
  const timer = setInterval(() => appendFileSync(log, Array.from({ length: random(8) }, next).join('')), 20);
  onTestFinished(() => clearInterval(timer));
  return {
    rotate() {
      const generations = readdirSync(dirname(log)).filter((name) => /\.log\.\d+$/.test(name)).length;
      for (let number = generations; number > 0; number--) renameSync(`${log}.${number}`, `${log}.${number + 1}`);
      if (random(2)) {
        renameSync(log, `${log}.1`);
        writeFileSync(log, '');
      } else {
        copyFileSync(log, `${log}.1`);
        truncateSync(log);
      }
    },
    stop() {
      clearInterval(timer);
      return {
        users: Array.from({ length: lines }, (_, index) => `u${index}`).sort(),
        attackers: Array.from({ length: Math.floor(lines / TRIES) }, (_, index) => attacker(index + 1)).sort(),
      };
    },
  };
}

/** Reads a copy of a stopped daemon's database, so that the next start finds it just as it was left. */
export function readStored(folder, copy = tempFolder()) {
  const home = join(folder, 'state/store-sqlite');
  for (const name of ['merlon.db', 'merlon.db-wal']) {
    if (existsSync(join(home, name))) copyFileSync(join(home, name), join(copy, name));
  }
  const database = new DatabaseSync(join(copy, 'merlon.db'));
  const column = (sql) =>
    database
      .prepare(sql)
      .all()
      .map((row) => Object.values(row)[0]);
  const stored = { users: column('SELECT user FROM events').sort(), bans: column('SELECT id FROM bans') };
  database.close();
  return stored;
}

export async function blockedByKernel(host) {
  const ruleset = await host.run('nft', ['list', 'ruleset']);
  return [...new Set(ruleset.match(/198\.1[89]\.\d+\.\d+/g))].sort();
}
