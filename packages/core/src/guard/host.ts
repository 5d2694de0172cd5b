import { createReadStream, readFileSync } from 'node:fs';
import { endianness, networkInterfaces } from 'node:os';
import { text } from 'node:stream/consumers';
import { Network } from '../address/network.js';
import { runProgram } from '../system/run-program.js';
import type { Protection } from './guard.js';

/** What the guard must know of the machine. Tests supply their own. */
export interface Host {
  /** Quick, since it is asked again just before a ban. */
  addresses(): Protection[];
  /** Gateways, resolvers and the operator's login. */
  lifelines(): Promise<Protection[]>;
}

export const ALWAYS_PROTECTED: Protection[] = [
  ...labelled('loopback', ['127.0.0.0/8', '::1']),
  // DHCP and IPv6 duplicate detection send from these.
  ...labelled('the unspecified address', ['0.0.0.0', '::']),
];

export const SSH_LOGIN = 'the SSH login that started Merlon';

const LONGEST_TABLE = 128 * 1024;
const RESOLVER_FILES = ['/etc/resolv.conf', '/run/systemd/resolve/resolv.conf'];

export function thisHost(): Host {
  // Looked up once: the login's processes may be gone later, and the operator will be back.
  let login: Promise<string[]> | undefined;
  return {
    addresses() {
      const addresses = Object.values(networkInterfaces()).flatMap((list = []) => list.map(({ address }) => address));
      return labelled('an address of this host', addresses);
    },
    async lifelines() {
      return [
        ...labelled('a gateway', await (process.platform === 'linux' ? linuxGateways() : bsdGateways())),
        ...labelled('a DNS resolver', resolvers()),
        ...labelled(SSH_LOGIN, await (login ??= sshClients())),
      ];
    },
  };
}

function labelled(reason: string, texts: string[]): Protection[] {
  return texts.flatMap((text): Protection[] => {
    const network = Network.parse(text);
    return network ? [[network, reason]] : [];
  });
}

function readIfThere(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

function captures(text: string, pattern: RegExp): string[] {
  return [...text.matchAll(pattern)].map((match) => match[1]!);
}

async function linuxGateways(): Promise<string[]> {
  const [four, six] = await Promise.all([readStart('/proc/net/route'), readStart('/proc/net/ipv6_route')]);
  const inNetworkOrder = (hex: string): Buffer =>
    endianness() === 'LE' ? Buffer.from(hex, 'hex').reverse() : Buffer.from(hex, 'hex');
  const gateways = [
    ...captures(four, /^\S+\t\w{8}\t(?!0{8})(\w{8})\t/gm).map((hex) => inNetworkOrder(hex).join('.')),
    ...captures(six, /^\w{32} \w\w \w{32} \w\w (?!0{32})(\w{32}) /gm).map((hex) => hex.replace(/.{4}(?!$)/g, '$&:')),
  ];
  if (Math.max(four.length, six.length) < LONGEST_TABLE) return gateways;
  // Among many null routes, /proc takes the kernel ever longer to print. Through `ip` it picks out the real ones.
  return captures(
    await runProgram('ip', ['route', 'show', 'table', 'all', 'type', 'unicast']),
    / via (?:inet6? )?(\S+)/g,
  );
}

function readStart(path: string): Promise<string> {
  return text(createReadStream(path, { end: LONGEST_TABLE })).catch(() => '');
}

async function bsdGateways(): Promise<string[]> {
  return captures(await runProgram('netstat', ['-rn']), /^\S+ +(\S+) +\S*G/gm);
}

function resolvers(): string[] {
  return captures(RESOLVER_FILES.map(readIfThere).join('\n'), /^\s*nameserver\s+(\S+)/gm);
}

// sudo clears the environment, but the shell that ran it still has the variable.
async function sshClients(): Promise<string[]> {
  const environments = [
    Object.entries(process.env)
      .map((pair) => pair.join('='))
      .join('\0'),
  ];
  for (let pid = process.ppid; pid > 1;) {
    const { environment, parent } = process.platform === 'linux' ? askProc(pid) : await askPs(pid);
    environments.push(environment);
    pid = parent;
  }
  return captures(environments.join('\0'), /(?:^|[\0 ])SSH_(?:CONNECTION|CLIENT)=(\S+)/g);
}

function askProc(pid: number): { environment: string; parent: number } {
  const [environment, status] = [readIfThere(`/proc/${pid}/environ`), readIfThere(`/proc/${pid}/status`)];
  return { environment, parent: Number(/^PPid:\s*(\d+)/m.exec(status)?.[1]) };
}

async function askPs(pid: number): Promise<{ environment: string; parent: number }> {
  const listed = await runProgram('ps', ['eww', '-o', 'ppid=', '-o', 'command=', '-p', String(pid)]).catch(() => '');
  return { environment: listed, parent: parseInt(listed) };
}
