import { randomBytes } from 'node:crypto';
import { createWriteStream, lstatSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { messageOf, UsageError, type Archive } from '@merlon/core';
import { readConfig } from '@merlon/core/basics';
import type { Call } from '../command-spec.js';
import { configuredStore } from '../config/history.js';
import { stateDirOf } from '../config/state-dir.js';
import { createControlServer } from '../control/server.js';
import { claimStateDir, connectTo } from '../control/socket.js';
import { print } from '../output/print.js';
import { Decoder, encode, type Counts } from './export-format.js';

export async function db({ args, flags }: Call<{ replace?: boolean }>): Promise<void> {
  const [verb, path] = args as [string, string];
  if (verb !== 'export' && verb !== 'import')
    throw new UsageError(`${JSON.stringify(verb)} is neither export nor import.`);
  const file = await readConfig(flags.config);
  const { store, place } = await configuredStore(file);
  if (!store.plugin.archive) throw new Error(`${store.name} can neither export nor import.`);
  const archive = await store.plugin.archive(place, store.options);
  const replace = flags.replace ?? false;
  if (verb === 'export') return exportTo(path, archive, replace);

  const stateDir = stateDirOf(file);
  if ((await connectTo(stateDir))?.destroy())
    throw new Error(`Merlon is running on ${stateDir}. Stop it for the import with "merlon stop --keep".`);
  // Held to the end, so that no daemon starts on the store meanwhile.
  const { release } = await claimStateDir(
    stateDir,
    createControlServer(() => {
      throw new Error('Merlon is not running: "merlon db import" is.');
    }),
  );
  try {
    print(`Imported ${describe(await importFrom(path, archive, replace))} into ${store.name}.`);
  } finally {
    release();
  }
}

async function exportTo(path: string, archive: Archive, replace: boolean): Promise<void> {
  const counts: Counts = new Map();
  if (path === '-') return pipeline(encode(archive.read(), counts), process.stdout);
  const standing = lstatSync(path, { throwIfNoEntry: false });
  if (standing && !standing.isFile()) throw new UsageError(`${path} is not a plain file. For a pipe, write -.`);
  if (standing && !replace) throw new UsageError(`${path} exists. Name another file, or add --replace.`);
  // Private, as the store is. It gets its name only when whole, so a failure leaves an earlier export as it was.
  const draft = `${path}.${randomBytes(4).toString('hex')}.part`;
  try {
    await pipeline(encode(archive.read(), counts), createWriteStream(draft, { flags: 'wx', mode: 0o600, flush: true }));
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw new Error(`Nothing was exported: ${messageOf(error).replaceAll(draft, path)}`, { cause: error });
  }
  print(`Exported ${describe(counts)} to ${path}.`);
}

async function importFrom(path: string, archive: Archive, replace: boolean): Promise<Counts> {
  let decoder: Decoder | undefined;
  try {
    decoder = new Decoder(path === '-' ? process.stdin : (await open(path)).createReadStream());
    await decoder.readHeader();
    await archive.write(decoder.rows(), { replace });
    return decoder.counts;
  } catch (error) {
    const where = `${path === '-' ? 'standard input' : path}${decoder?.line ? `, line ${decoder.line}` : ''}`;
    if (path === '-') process.stdin.destroy();
    throw new Error(`Nothing was imported from ${where}: ${messageOf(error).replace(/\.?$/, '.')}`, { cause: error });
  }
}

function describe(counts: Counts): string {
  const total = [...counts.values()].reduce((sum, count) => sum + count, 0);
  return total === 0 ? 'no rows' : `${total} rows (${Array.from(counts, (count) => count.join(': ')).join(', ')})`;
}
