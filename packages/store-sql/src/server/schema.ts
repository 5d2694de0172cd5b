import { sql } from '@merlon/sql';
import type { Types } from './driver.js';
import type { Session } from './session.js';

const TABLES = ['hosts', 'events', 'bans', 'notes', 'totals', 'horizons', 'state'];

// Step N brings the database from format N to N + 1. A released step is never edited: add another.
// MySQL commits each of these statements by itself, so a step must bear being run again.
const MIGRATIONS: ((create: Session['driver']['createTable'], types: Types) => string[][])[] = [
  (create, { key, word, name, text, number, small }) => {
    // No other column is NOT NULL: a row that the server refused would hold up all those queued behind it.
    const own = `rowid ${key}, host BIGINT NOT NULL`;
    // The digest stands for the row's key, which may be longer than an index can hold.
    const keyed = `${own}, digest ${word} NOT NULL, UNIQUE (host, digest)`;
    const subject = `time ${number}, address ${word}, length ${small}, service ${name}, rule ${name}`;
    const facts = `kind ${word}, "user" ${name}, site ${name}, country ${name}, peer ${text}, browser ${text},
      detector ${text}, forgeable ${small}`;
    const usual = { host: 'host, rowid', time: 'host, time, rowid', address: 'host, address, time' };
    return [
      create('hosts', `id ${key}, name ${name} NOT NULL UNIQUE, mark ${word}, report ${text}`, {}),
      create(
        'events',
        `${own}, ${subject}, ${facts}, count ${number}, evidence ${text}, span_start ${number}, span_end ${number},
         origin ${text}`,
        { ...usual, user: 'host, "user", time', service: 'host, service, time' },
      ),
      create(
        'bans',
        `${keyed}, id ${name}, ${subject}, ${facts}, ends ${number}, reason ${text}, action ${word}, ports ${text},
         proposer ${text}, ended ${number}, cause ${word}, shadow ${small}, stops ${number}`,
        { ...usual, stop: 'host, stops', end: 'host, ended' },
      ),
      create('notes', `${own}, ${subject}, type ${word}, author ${text}, count ${number}, text ${text}`, usual),
      create(
        'totals',
        `${keyed}, scope ${name}, measure ${word}, field ${word}, span ${number}, start ${number}, kind ${word},
         count ${number}, forgotten ${number}, "groups" ${text}`,
        { host: usual.host, scope: 'host, scope, measure, field, span, start', age: 'host, span, start' },
      ),
      create('horizons', `${keyed}, span ${number}, start ${number}`, {}),
      create('state', `${keyed}, owner ${text}, "key" ${text}, "json" ${text}`, {}),
    ];
  },
];

/** Throws for a database that cannot be read as it is. */
export async function checkFormat(session: Session): Promise<void> {
  const format = await formatOf(session);
  if (format === 0) throw new Error('no Merlon has written to it yet');
  if (format < MIGRATIONS.length)
    throw new Error(`it has format ${format}. Restart the daemon, which brings it up to date`);
}

/** Brings the database up to date. One that is another program's or a newer Merlon's is refused before any write. */
export async function migrate(session: Session): Promise<void> {
  if ((await formatOf(session)) === MIGRATIONS.length) return;
  const { driver } = session;
  await session.transaction(async () => {
    const [lock] = await session.all<{ held: number }>(driver.lock);
    if (lock?.held !== 1) throw new Error('another host is bringing it up to date');
    const format = await formatOf(session);
    await session.all(sql`CREATE TABLE IF NOT EXISTS merlon_formats (format INTEGER PRIMARY KEY)`);
    for (const [index, step] of MIGRATIONS.entries()) {
      if (index < format) continue;
      for (const text of step(driver.createTable, driver.types).flat()) await session.all({ text, values: [] });
      await session.all(sql`INSERT INTO merlon_formats VALUES (${index + 1})`);
    }
  });
  if (driver.unlock) await session.all(driver.unlock);
}

async function formatOf(session: Session): Promise<number> {
  const names = (await session.all<{ name: string }>(session.driver.tableNames)).map(({ name }) => name);
  if (!names.includes('merlon_formats')) {
    const taken = TABLES.find((table) => names.includes(table));
    if (taken) throw new Error(`another program has a table "${taken}" in it. Give Merlon a database of its own`);
    return 0;
  }
  const [row] = await session.all<{ format: number | null }>(sql`SELECT max(format) AS format FROM merlon_formats`);
  const format = row?.format ?? 0;
  if (format > MIGRATIONS.length)
    throw new Error(
      `it has format ${format}, and this Merlon knows formats up to ${MIGRATIONS.length}. Upgrade Merlon`,
    );
  return format;
}
