// What a `Thread` runs. A reader loads nothing else of Merlon's, so it starts quickly and stays small.
import { getPriority, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import type { Sql } from '../sql.js';
import { Turns } from '../turns.js';
import { foldAndClose, formatOf, openForReading, openForWriting } from './open.js';
import type { Jobs } from './writer.js';

/** `jobs` is the URL of a module of `Jobs`. Without it the thread only reads. */
export type Setting = { path: string; format: number } | { path: string; jobs: string };
export type Request = Sql | { job: string; args: unknown[] } | 'begin' | 'commit' | 'rollBack';
export type Reply = { answer: unknown } | { error: string };

// Where cores are few, bans come first. Only on Linux is this the priority of one thread.
if (process.platform === 'linux') giveWay();

const setting = workerData as Setting;
const port = parentPort!;
const database = 'jobs' in setting ? openForWriting(setting.path) : openForReading(setting.path);
const answer = 'jobs' in setting ? await writer(setting.jobs) : reader(setting.format);

const turns = new Turns();

port.on('message', (request: Request | 'end') => void turns.take(() => serve(request)));

async function serve(request: Request | 'end'): Promise<void> {
  if (request === 'end') {
    // Or else a long log would be left for the daemon's own thread.
    if ('jobs' in setting) foldAndClose(database);
    else database.close();
    return port.close();
  }
  try {
    port.postMessage({ answer: await answer(request as never) } satisfies Reply);
  } catch (error) {
    port.postMessage({ error: (error as Error).message } satisfies Reply);
  }
}

function giveWay(): void {
  try {
    setPriority(Math.min(19, getPriority() + 5));
  } catch {
    // A sandbox may forbid it.
  }
}

function reader(format: number): (statement: Sql) => unknown {
  const found = formatOf(database);
  if (found === format) return ({ text, values }) => database.prepare(text).all(...values) as unknown;
  database.close();
  const fix = found > format ? 'Upgrade Merlon' : 'Restart the daemon, which brings it up to date';
  throw new Error(`it has format ${found}, and this Merlon reads format ${format}. ${fix}.`);
}

async function writer(url: string): Promise<(request: Exclude<Request, Sql>) => unknown> {
  // With the usual 2 MB and 1,000 pages, large commits write the same pages of the indexes again and again.
  database.exec('PRAGMA cache_size = -8000; PRAGMA wal_autocheckpoint = 20000');
  const jobs = (await import(url)) as Jobs;
  const tables = new (await import('./sqlite-tables.js')).SqliteTables(database);
  return (request) => {
    if (typeof request === 'string') return tables[request]();
    // Steps are sent ahead. If one before has failed, this one must not be stored by itself.
    if (!database.isTransaction) throw new Error('the transaction has ended');
    return jobs[request.job]!(tables, ...(request.args as never[]));
  };
}
