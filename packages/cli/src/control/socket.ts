import {
  accessSync,
  chmodSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { once } from 'node:events';
import { connect, type Server, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, UsageError } from '@merlon/core/basics';
import { isDiskFault } from '../machine/disk.js';

const SOCKET = 'control.sock';
const CLAIM = /^claim-\w+\.sock$/;
// The kernel's limit is 104 or 108 bytes, and Node cuts a longer path short without a word.
const LONGEST_FOLDER = 80;

export interface Claim {
  release(this: void): void;
  /** Why the socket is not in the state folder, if it is not. */
  fault?: string;
}

/** Connects to the daemon, or gives `undefined` if none is listening. */
export async function connectTo(stateDir: string): Promise<Socket | undefined> {
  const spare = spareFolderOf(stateDir);
  return (await connectIn(stateDir, SOCKET)) ?? (spare === undefined ? undefined : connectIn(spare, SOCKET));
}

/** Makes `server` the one daemon of this state folder. */
export async function claimStateDir(stateDir: string, server: Server): Promise<Claim> {
  try {
    return { release: await claim(stateDir, stateDir, server) };
  } catch (error) {
    const cause = error instanceof Error && error.cause ? error.cause : error;
    const spare = spareFolderOf(stateDir);
    if (spare === undefined || !isDiskFault(cause)) throw error;
    const fault = `The state folder cannot be written to. Mend that and restart Merlon: ${messageOf(cause)}`;
    return { release: await claim(spare, stateDir, server), fault };
  }
}

/** In memory, for a socket that finds no room on the disk. */
function spareFolderOf(stateDir: string): string | undefined {
  const parent = process.getuid?.() === 0 ? '/run' : process.env.XDG_RUNTIME_DIR;
  return parent ? join(parent, `merlon-${encodeURIComponent(stateDir).slice(-200)}`) : undefined;
}

async function connectIn(folder: string, name: string): Promise<Socket | undefined> {
  try {
    const socket = connect(join(shortPathOf(folder), name));
    await once(socket, 'connect');
    return socket;
  } catch (error) {
    if (['ENOENT', 'ECONNREFUSED', 'ENOTDIR'].includes(codeOf(error) ?? '')) return undefined;
    if (codeOf(error) !== 'EACCES') throw error;
    throw new Error(`Only the daemon's user may open ${join(folder, name)}. Run this with sudo.`, { cause: error });
  }
}

/** Each starter first listens under a name of its own and then looks for others, so of two at once, at most one gets through. */
async function claim(folder: string, stateDir: string, server: Server): Promise<() => void> {
  prepare(folder);
  const own = `claim-${Math.random().toString(36).slice(2, 10)}.sock`;
  const umask = process.umask(0o177);
  server.listen(join(shortPathOf(folder), own));
  process.umask(umask);
  await once(server, 'listening');
  try {
    for (const name of readdirSync(folder).filter((name) => CLAIM.test(name) && name !== own)) {
      refuseRival(await connectIn(folder, name), stateDir);
      rmSync(join(folder, name), { force: true });
    }
    refuseRival(await connectTo(stateDir), stateDir);
    chmodSync(join(folder, own), 0o600);
    renameSync(join(folder, own), join(folder, SOCKET));
  } catch (error) {
    server.close();
    throw error;
  }
  return () => {
    server.close();
    try {
      rmSync(folder === stateDir ? join(folder, SOCKET) : folder, { force: true, recursive: true });
    } catch {
      // The disk has become read-only. A socket that no one listens on is in no one's way.
    }
  };
}

function refuseRival(socket: Socket | undefined, stateDir: string): void {
  if (!socket) return;
  socket.destroy();
  throw new Error(
    `Merlon is already running on ${stateDir}. Stop it with "merlon stop", or give this one another stateDir.`,
  );
}

function prepare(stateDir: string): void {
  try {
    // Asked for its parents too, Node reports a read-only disk as a missing folder.
    mkdirSync(stateDir, { recursive: existsSync(stateDir) || !existsSync(dirname(stateDir)), mode: 0o700 });
    accessSync(stateDir, constants.W_OK);
  } catch (error) {
    throw new Error(
      `The state folder ${stateDir} cannot be used. Run as its owner, or set stateDir: ${messageOf(error)}`,
      { cause: error },
    );
  }
  const { mode } = statSync(stateDir);
  // Others could swap the socket or the database, unless the sticky bit stops them.
  if ((mode & 0o1002) === 0o002) throw new Error(`Anyone can write to the state folder. Run: chmod 700 ${stateDir}`);
}

function shortPathOf(folder: string): string {
  if (Buffer.byteLength(folder) <= LONGEST_FOLDER) return folder;
  if (process.platform === 'linux') return `/proc/self/fd/${openSync(folder, 'r')}`;
  throw new UsageError(`stateDir ${folder} is too long for a socket. Choose one of at most ${LONGEST_FOLDER} bytes.`);
}
