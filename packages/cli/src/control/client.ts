import { existsSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { MINUTE, SYSTEM_STATE_DIR, UsageError } from '@merlon/core/basics';
import { findStateDir } from '../config/state-dir.js';
import type { Methods } from './methods.js';
import type { Reply } from './server.js';
import { connectTo } from './socket.js';

export class NotRunningError extends Error {
  constructor(stateDir: string) {
    const maybeRoot = process.getuid?.() !== 0 && stateDir !== SYSTEM_STATE_DIR && existsSync(SYSTEM_STATE_DIR);
    super(
      `Merlon is not running on ${stateDir}. ${maybeRoot ? 'If it runs as root, use sudo.' : 'Start it with "merlon run".'}`,
    );
  }
}

/** Calls one of the daemon's methods. */
export async function ask<Name extends keyof Methods>(
  { config }: { config?: string },
  method: Name,
  ...[params]: Parameters<Methods[Name]>
): Promise<Awaited<ReturnType<Methods[Name]>>> {
  const stateDir = await findStateDir(config);
  const socket = await connectTo(stateDir);
  if (!socket) throw new NotRunningError(stateDir);
  const patience = method === 'status' ? MINUTE / 4 : 5 * MINUTE;
  socket.setTimeout(patience, () => socket.destroy(new Error(`The daemon on ${stateDir} does not answer.`)));
  socket.write(`${JSON.stringify({ method, params })}\n`);
  const line = await text(socket);
  if (!line.endsWith('\n')) throw new Error('The daemon ended before it answered. See its log.');
  const reply = JSON.parse(line) as Reply;
  if ('error' in reply) throw new (reply.usage ? UsageError : Error)(reply.error);
  return reply.result as Awaited<ReturnType<Methods[Name]>>;
}
