import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { Draft } from './draft.js';
import { addIptables } from './firewall.js';
import { Settings } from './settings.js';

const PUBLISHED: Record<string, string> = {
  cloudflare: 'cloudflare',
  google: 'google',
  bingbot: 'bing',
  msnbot: 'bing',
};

const NO_COUNTERPART: [RegExp, string][] = [
  [/^(?:debug|daemonize|pid_file|log_file)$/, 'Merlon runs in the foreground. See log.level and log.file.'],
  [/^(?:chain_name|ipset_name)$/, 'Merlon makes its own chain and sets. Delete the old ones after the switch.'],
  [/^redirect_ip$/, "a redirected client gets the gate's block page, on this host."],
  [/^store_db$/, 'Merlon keeps a database of its own. Bans in force are not carried over.'],
];

export function importFortress(path: string): Draft {
  const settings = new Settings(path);
  const draft = new Draft();
  const limit = (key: string, usual: number): number => settings.number(key) ?? usual;
  const halfOpen = settings.number('syn_recv_conns');
  draft.plugins['detector-proc-tcp'] = {
    ports: settings.words('ports')?.map((port) => settings.number('ports', { most: 65535 }, port)) ?? [80, 443],
    established: limit('low_conns', 50),
    halfOpen: limit('low_syn_recv_conns', halfOpen ?? 50),
    highLoad: {
      from: settings.number('high_load', { least: 0.01, whole: false }) ?? 5,
      established: limit('high_conns', 20),
      halfOpen: limit('high_syn_recv_conns', halfOpen ?? 25),
    },
  };
  const action = addBlocker(settings, draft, dirname(path));
  const flood = { ban: settings.duration('block_time') ?? '15m', repeat: { factor: 1 }, action };
  draft.plugins['policy-escalation'] = { rules: { flood } };
  addExcludes(
    [...(settings.words('excludes') ?? []), ...(settings.words('exclude_files') ?? [])],
    dirname(path),
    draft,
  );
  draft.remarks.add(
    'Unlike Fortress, Merlon counts IPv6 too, closes the sockets of a banned client, and bans for half-open sockets for 15m at most.',
  );
  settings.listRest(draft, 'Fortress', NO_COUNTERPART);
  return draft;
}

/** Gives the action of the bans. */
function addBlocker(settings: Settings, draft: Draft, folder: string): string | undefined {
  const type = settings.text('block_type')?.toLowerCase() ?? 'iptables';
  if (!['iptables', 'ipset', 'redirect'].includes(type)) settings.refuse('block_type', 'iptables, ipset or redirect');
  const [ban, unban] = ['block_script', 'unblock_script'].map((key) => settings.text(key));
  const isOwn = ban !== undefined && !/^fortress-block(?:\.sh)?$/.test(basename(ban));
  if (isOwn && unban) {
    const [block, unblock] = [ban, unban].map((script) => resolve(folder, script));
    draft.plugins['blocker-command'] = { ban: [block, '{address}', 'banned by Merlon'], unban: [unblock, '{address}'] };
    return undefined;
  }
  if (isOwn) draft.leftOut.add('block_script: blocker-command can run it, but also needs an unblock_script.');
  else if (ban)
    draft.remarks.add("block_script and unblock_script are Fortress's own. Merlon changes the firewall by itself.");
  if (type === 'ipset') draft.plugins['blocker-ipset'] = {};
  else addIptables(draft);
  if (type !== 'redirect') return undefined;
  draft.plugins['blocker-gate'] = { blockPage: {} };
  draft.remarks.add('For the block page over HTTPS, give blocker-gate a certificate under blockPage.tls.');
  return 'redirect';
}

function addExcludes(names: string[], folder: string, draft: Draft): void {
  const files = [...new Set(names.map((name) => resolve(folder, name)))].map((file) =>
    !existsSync(file) && existsSync(`${file}.txt`) ? `${file}.txt` : file,
  );
  if (files.length > 0) draft.plugins['policy-lists'] = { allow: files.map((file) => ({ file })) };
  for (const file of files) {
    const name = basename(file, '.txt');
    if (!existsSync(file)) draft.remarks.add(`${file} is not on this host.`);
    if (Object.hasOwn(PUBLISHED, name))
      draft.remarks.add(
        `${file} may be out of date. { list: ${PUBLISHED[name]} } in its place follows the published ranges.`,
      );
  }
}
