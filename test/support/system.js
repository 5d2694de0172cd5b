// Gives a lab host a system of its own, in its own mounts, so that real servers run there and the machine's files stay as they are.
import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { waitFor } from './merlon.js';

/**
 * /etc and /var/lib become throw-away overlays, /run and /dev are new, and /var/log is the folder that this gives.
 * After it, commands such as useradd are safe to run on the host.
 */
export async function isolateSystem(host, folder) {
  const logs = join(folder, 'log');
  const scratch = join(folder, 'scratch');
  for (const path of [logs, scratch]) mkdirSync(path);
  const script = `
    mount -t tmpfs scratch "$1" && cd "$1"
    for path in etc var/lib; do
      mkdir -p upper/$path work/$path
      mount -t overlay overlay -o "lowerdir=/$path,upperdir=$1/upper/$path,workdir=$1/work/$path" /$path
    done
    rm -rf /etc/merlon /var/lib/merlon
    mkdir dev dev/pts dev/shm
    for name in null zero random urandom tty; do touch dev/$name; mount --bind /dev/$name dev/$name; done
    ln -s /proc/self/fd dev/fd; ln -s fd/0 dev/stdin; ln -s fd/1 dev/stdout; ln -s fd/2 dev/stderr
    mount --rbind dev /dev
    mount -t tmpfs -o mode=755 run /run
    mount --bind "$2" /var/log
    rm -f /etc/resolv.conf; : >/etc/resolv.conf`;
  await host.run('sh', ['-ec', script, 'sh', scratch, logs]);
  return logs;
}

/** The path by which this process reaches a file in a host's own mounts. */
export function pathIn(host, path) {
  return `/proc/${host.pid}/root${path}`;
}

/** Starts rsyslog on an isolated host, with Debian's usual files and any more `rules`. */
export async function startSyslog(host, rules = '') {
  const config = `module(load="imuxsock" SysSock.RateLimit.Interval="0")
auth,authpriv.* /var/log/auth.log
mail.* /var/log/mail.log
*.*;auth,authpriv.none;mail.none /var/log/syslog
${rules}
`;
  writeFileSync(pathIn(host, '/run/rsyslog.conf'), config);
  host.spawn('rsyslogd', ['-n', '-f', '/run/rsyslog.conf', '-i', '/run/rsyslog.pid']);
  await waitFor('rsyslog', () => existsSync(pathIn(host, '/dev/log')));
}

export async function addUser(host, name, password) {
  await host.run('useradd', ['--no-create-home', '--no-log-init', '--home-dir', '/', '--shell', '/bin/sh', name]);
  await host.run('chpasswd', [], { input: `${name}:${password}\n` });
}

export function waitForPort(host, port) {
  return waitFor(`port ${port}`, () => host.run('ss', ['-Hltn', `sport = :${port}`]));
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
