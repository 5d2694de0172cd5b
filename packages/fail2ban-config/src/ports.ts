import { existsSync, readFileSync } from 'node:fs';
import { printable, UsageError } from '@merlon/core';

const SERVICES = '/etc/services';
const MOST_PORTS = 1024;
// For hosts with no /etc/services, such as small containers.
const USUAL = `ftp-data 20, ftp 21, ssh 22, telnet 23, smtp 25, domain 53, http 80, www 80, pop3 110, imap 143, imap2 143,
  imap3 220, ldap 389, https 443, smtps 465, ssmtp 465, submissions 465, submission 587, ldaps 636, ftps-data 989,
  ftps 990, imaps 993, pop3s 995, openvpn 1194, mysql 3306, sieve 4190, sip 5060, postgresql 5432`;

let byName: Map<string, number> | undefined;

/** Reads names, numbers and ranges. Gives `undefined` for all ports. */
export function parsePorts(text: string): number[] | undefined {
  const ports = new Set<number>();
  for (const word of text.split(/[\s,]+/).filter(Boolean)) {
    if (/^(?:all|any|anyport)$/i.test(word)) return undefined;
    const [first, last = first] = (/^\d+-\d+$|:/.test(word) ? word.split(/[:-]/) : [word]).map(numberOf);
    if (first! <= 1 && last === 65535) return undefined;
    if (last! < first! || last === 0) throw new UsageError(`"${printable(word)}" holds no port.`);
    for (let port = Math.max(1, first!); port <= last! && ports.size <= MOST_PORTS; port++) ports.add(port);
    if (ports.size > MOST_PORTS) throw new UsageError(`a ban can name at most ${MOST_PORTS} ports.`);
  }
  return ports.size > 0 ? [...ports].sort((a, b) => a - b) : undefined;
}

function numberOf(word: string): number {
  const port = /^\d+$/.test(word) ? Number(word) : (byName ??= readServices()).get(word.toLowerCase());
  if (port !== undefined && port <= 65535) return port;
  throw new UsageError(`"${printable(word.slice(0, 40))}" is neither a port nor a name in ${SERVICES}.`);
}

function readServices(): Map<string, number> {
  const lines = existsSync(SERVICES) ? readFileSync(SERVICES, 'latin1').split('\n') : [];
  const services = new Map<string, number>();
  for (const line of [...USUAL.split(','), ...lines]) {
    const [name, port, ...aliases] = line.replace(/#.*/, '').trim().split(/\s+/);
    for (const word of port ? [name!, ...aliases] : []) if (!services.has(word)) services.set(word, parseInt(port!));
  }
  return services;
}
