import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { Network } from '@merlon/core';
import { Draft } from './draft.js';
import { addIptables } from './firewall.js';
import { Settings } from './settings.js';

const SERVICES = {
  ...{ ssh: 'sshd', exim: 'exim', cpanel: 'cpanel', pureftpd: 'pure-ftpd', proftpd: 'proftpd' },
  ...{ dovecot: 'dovecot', courier: 'courier', da: 'directadmin', postfix: 'postfix' },
};
const ON_BY_DEFAULT = ['ssh', 'exim'];
const OWN_LOGS: Record<string, string> = { login_log: 'cpanel', exim_mainlog: 'exim', 'login.hist': 'directadmin' };

const NO_COUNTERPART: [RegExp, string][] = [
  [/^(?:logfile|pidfile|daemon_name)$/, 'Merlon runs in the foreground and logs to standard output, or to log.file.'],
  [/^(?:iptables_chain|ipset_name)$/, 'Merlon makes its own chain and sets. Delete the old ones after the switch.'],
  [/^block_list$/, 'bans are kept in the database, and enforced again at each start.'],
  [/^block_comments$/, '"merlon why ADDRESS" gives the reason for a ban.'],
  [/^block_script$/, 'blocker-command can run it, but also needs a command that lifts a ban.'],
  [/^(?:db|pg_db)/, "Merlon keeps a SQLite database of its own. Hawk's history is not carried over."],
  [/^service_(?:ids|names)$/, 'services go by name.'],
  [/^(?:broot_|max_attempts)/, 'not used while set_limit is 1.'],
  [/^block_count$/, 'not used while set_limit is 0.'],
];

export function importHawk(path: string): Draft {
  const settings = new Settings(path);
  const draft = new Draft();
  for (const word of settings.words('whitelist') ?? []) {
    if (Network.parse(word)) draft.allow.push(word);
    else draft.leftOut.add(`whitelist: ${word} is not an address.`);
  }
  const services = Object.entries(SERVICES).flatMap(([key, service]) =>
    (settings.isOn(`watch_${key}`) ?? ON_BY_DEFAULT.includes(key)) ? service : [],
  );
  if (services.length === 0) draft.remarks.add('No watch_ key is on, so no one will be banned.');
  draft.plugins['source-file'] = { paths: pathsOf(settings.words('monitor_list') ?? [], draft) };
  draft.plugins['detector-logs'] = { services };
  draft.plugins['policy-escalation'] = { rules: { auth: ruleOf(settings), stale: false, probe: false, spam: false } };
  draft.remarks.add(
    "Windows slide, where Hawk wiped all its counters at once. Bans end on time, and not at cron's next run.",
  );
  addIptables(draft);
  settings.listRest(draft, 'Hawk', NO_COUNTERPART);
  return draft;
}

function ruleOf(settings: Settings): object {
  const within = settings.duration('broot_time') ?? '3m';
  const ban = settings.duration('block_expire') ?? '1d';
  const count = (key: string, usual: number): number => settings.number(key, { most: 10_000 }) ?? usual;
  if (settings.isOn('set_limit'))
    return { windows: [{ count: count('block_count', 3), within, ban }], perService: true, repeat: { factor: 1 } };
  return {
    preset: 'hawk',
    record: { count: count('broot_number', 10), within },
    ...{ count: count('max_attempts', 2), within: settings.duration('broot_interval') ?? '2h', ban },
  };
}

function pathsOf(listed: string[], draft: Draft): unknown[] | undefined {
  const isRepeat = (path: string): boolean =>
    path.endsWith('/access_log') && listed.includes(path.replace(/access_log$/, 'login_log'));
  for (const path of listed.filter(isRepeat))
    draft.remarks.add(`${path} is left out: it repeats the failures in login_log.`);
  const paths = listed.filter((path) => !isRepeat(path));
  const missing = paths.filter((path) => !existsSync(path));
  if (missing.length > 0)
    draft.remarks.add(
      `Hawk passed over missing logs, and Merlon reports them. Not on this host: ${missing.join(', ')}`,
    );
  const items = paths.map((path) =>
    Object.hasOwn(OWN_LOGS, basename(path)) ? { path, service: OWN_LOGS[basename(path)] } : path,
  );
  return items.length > 0 ? items : undefined;
}
