import { basename } from 'node:path';
import { DAY, type Network } from '@merlon/core';
import type { Jail } from '@merlon/fail2ban-config';
import { duration, type Draft } from '../draft.js';

/** By filter and mode, the built-in parser whose failed logins are what the filter looks for. */
const PARSERS = new Map([
  ['sshd normal', 'sshd'],
  ['dovecot normal', 'dovecot'],
  ['postfix auth', 'postfix'],
  ['postfix-sasl normal', 'postfix'],
  ['courier-auth normal', 'courier'],
  ['pure-ftpd normal', 'pure-ftpd'],
  ['proftpd normal', 'proftpd'],
  ['vsftpd normal', 'vsftpd'],
  ['mysqld-auth normal', 'mysql'],
  ['nginx-http-auth normal', 'nginx'],
  ['directadmin normal', 'directadmin'],
]);

/** The jails that a built-in parser and a rule can stand for, each with its parser. */
export function chooseNative(jails: Jail[], allowed: Network[], draft: Draft): Map<Jail, string> {
  const native = new Map<Jail, string>();
  for (const jail of jails) {
    const parser = parserOf(jail);
    if (parser === undefined) continue;
    const rivals = jails.filter((other) => other !== jail && parserOf(other) !== undefined);
    const obstacle = obstacleOf(jail, rivals, allowed, jails);
    if (obstacle) draft.remarks.add(`jail ${jail.name} keeps its filter, since ${obstacle}.`);
    else native.set(jail, parser);
  }
  return native;
}

export function addNative(native: Map<Jail, string>, draft: Draft): void {
  if (native.size === 0) return;
  const jails = [...native.keys()];
  const paths = [...new Set(jails.flatMap(({ logs }) => logs.map(({ path }) => path)))];
  if (paths.length > 0) draft.plugins['source-file'] = { paths };
  if (jails.some(({ reads }) => reads === 'journal')) draft.plugins['source-journal'] = {};
  draft.plugins['detector-logs'] = { services: [...native.values()] };
  const rules = Object.fromEntries([...native].map(([jail, service]) => [service, ruleOf(jail, service)]));
  draft.plugins['policy-escalation'] = { rules: { ...rules, probe: false, spam: false } };
  const pairs = [...native].map(([{ name }, service]) => (name === service ? name : `${name} (as ${service})`));
  draft.remarks.add(
    `Built-in parsers stand for the jails ${pairs.join(', ')}. They count each failed login once, where a filter may count each of its lines, and ban IPv6 by /64. If you have edited such a filter's .conf, import with --keep-filters.`,
  );
}

function parserOf({ filter }: Jail): string | undefined {
  return PARSERS.get(`${filter.name} ${filter.get('mode') ?? 'normal'}`);
}

function obstacleOf(jail: Jail, rivals: Jail[], allowed: Network[], all: Jail[]): string | undefined {
  const { filter, increment, reads } = jail;
  const local = filter.files.find((file) => !file.endsWith('.conf') || file.includes(`${filter.name}.d/`));
  if (local) return `${basename(local)} changes it`;
  if (jail.hasOwnPatterns || [...filter.options.keys()].some((key) => key !== 'mode')) return 'the jail changes it';
  if (rivals.some((other) => parserOf(other) === parserOf(jail))) return 'several jails count the same failures';
  // All parsers see all sources, so a service that is in a file and in the journal would count twice.
  if (reads === 'files' && rivals.some((other) => other.reads === 'journal')) return 'other jails read the journal';
  if (jail.ignored.networks.some((network) => !network.isLoopback && !allowed.some((other) => other.contains(network))))
    return 'it has an ignoreip of its own';
  if (all.some((other) => other.increment?.overAllJails)) return 'increments count the bans of all jails';
  if (increment && !increment.isPlain) return 'its increment is no plain doubling';
  if (jail.zone !== undefined) return 'it has a logtimezone';
  if (jail.shadow) return 'its bans are not enforced';
  const times = [jail.findtime, jail.bantime, increment?.longest ?? 1];
  return times.every((time) => time >= 1) && jail.findtime < 3650 * DAY ? undefined : 'its times are out of range';
}

function ruleOf({ maxretry, findtime, bantime, increment, ports, rejects }: Jail, service: string): object {
  return {
    ...{ service, count: maxretry, within: duration(findtime), ban: duration(bantime), ports },
    repeat: increment ? { factor: 2, max: duration(increment.longest) } : { factor: 1 },
    action: rejects ? 'reject' : undefined,
  };
}
