import { readdir, readFile, readlink } from 'node:fs/promises';
import { printable } from '@merlon/core';
import type { Listener } from '@merlon/linux';

/** The kernel's own ceiling, unless an admin has changed it. */
export const AMPLE_BACKLOG = 4096;

const SETTINGS: [program: RegExp, advice: string][] = [
  [/^(?:apache2?|httpd)/, `Apache: set "ListenBacklog ${AMPLE_BACKLOG}"`],
  [/^(?:nginx|openresty)/, `nginx: add "backlog=${AMPLE_BACKLOG}" to one "listen" line for this port`],
  [/^lighttpd/, `lighttpd: set "server.listen-backlog = ${AMPLE_BACKLOG}"`],
];

/** Lines on the listeners that others can reach and that a small flood would fill. */
export async function describeBacklogs(
  listeners: readonly Listener[],
  somaxconn: number | undefined,
): Promise<string[]> {
  const open = listeners.filter(({ address }) => !address.isLoopback);
  if (open.some(({ backlog }) => backlog === undefined))
    return ['Not known: only netlink shows backlogs, and it cannot be used here.'];
  const small = open.filter(({ backlog }) => backlog! < AMPLE_BACKLOG).sort((a, b) => a.port - b.port);
  if (small.length === 0) return ['None.'];

  const owners = await findOwners(new Set(small.map(({ inode }) => inode)));
  const lines = small.flatMap(({ address, port, backlog, waiting, inode }) => {
    const owner = owners.get(inode);
    const place = `${address.family === 6 ? `[${address.toString()}]` : address.toString()}:${port}`;
    // Only root can see whose a socket is. For a web port the three settings are then the best that can be said.
    const settings = SETTINGS.filter(([program]) =>
      owner === undefined ? [80, 443].includes(port) : program.test(owner),
    );
    const title = `${place}${owner === undefined ? '' : ` (${printable(owner)})`}: backlog ${backlog}, ${waiting} waiting`;
    return [[title, ...settings.map(([, advice]) => `  ${advice}`)].join('\n')];
  });
  const isCapped = somaxconn !== undefined && somaxconn < AMPLE_BACKLOG;
  return [
    // Workers that share a port each have a listener.
    ...[...new Set(lines)].flatMap((text) => text.split('\n')),
    ...(isCapped ? [`net.core.somaxconn caps every backlog at ${somaxconn}. Raise it to ${AMPLE_BACKLOG} first.`] : []),
    'A new backlog takes effect when its server is restarted.',
  ];
}

/** The program's name for each socket inode. Processes come and go, so what cannot be read is passed over. */
async function findOwners(inodes: Set<number>): Promise<Map<number, string>> {
  const owners = new Map<number, string>();
  // Newest first, so that a server is found before the init system that passed it the socket.
  for (const pid of (await readdir('/proc')).filter((name) => /^\d+$/.test(name)).sort((a, b) => +b - +a)) {
    const files = await readdir(`/proc/${pid}/fd`).catch(() => []);
    // Listeners are opened early, and a flooded server has a great many files.
    const early = files.sort((a, b) => +a - +b).slice(0, 1024);
    for (const target of await Promise.all(early.map((file) => readlink(`/proc/${pid}/fd/${file}`).catch(() => '')))) {
      const inode = Number(/^socket:\[(\d+)]$/.exec(target)?.[1]);
      if (!inodes.has(inode) || owners.has(inode)) continue;
      owners.set(inode, (await readFile(`/proc/${pid}/comm`, 'utf8').catch(() => '?')).trim());
    }
    if (owners.size === inodes.size) break;
  }
  return owners;
}
