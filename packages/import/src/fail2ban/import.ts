import type { Network } from '@merlon/core';
import { readSite, type Jail } from '@merlon/fail2ban-config';
import { Draft } from '../draft.js';
import { addBlocker, addMail } from './actions.js';
import { readBans } from './bans.js';
import { addNative, chooseNative } from './native.js';

const HOST_NAME = /^(?=.{1,253}$)(?:[a-z\d][a-z\d-]{0,62}\.)+[a-z][a-z\d-]+\.?$/i;

export async function importFail2ban(folder: string, wishes: { bans: boolean; keepFilters: boolean }): Promise<Draft> {
  const { jails, notes, database } = readSite(folder);
  const draft = new Draft();
  const everywhere = ignoredByAll(jails);
  draft.allow.push(...everywhere.map(String));
  const native = wishes.keepFilters ? new Map<Jail, string>() : chooseNative(jails, everywhere, draft);
  addNative(native, draft);

  const kept = jails.filter((jail) => !native.has(jail)).map(({ name }) => name);
  const broken = notes.filter(({ key }) => key === 'enabled').map(({ jail }) => jail);
  const accept = new Set<string>();
  if (jails.length === 0) draft.remarks.add('No jail can run, so no one will be banned.');
  for (const { jail, key, message } of notes)
    draft[key === 'logpath' ? 'remarks' : 'leftOut'].add(`jail ${jail}: ${message}`);
  for (const { name, actions } of jails) {
    for (const action of actions.filter(({ kind }) => kind === 'report' || kind === 'other'))
      draft.leftOut.add(
        `jail ${name}: the action ${action.name}. blocker-command runs a program for each ban, and notifier-webhook calls a URL.`,
      );
    if (kept.includes(name) && actions.some(({ kind }) => kind !== 'firewall')) accept.add(`${name}:action`);
  }
  for (const jail of addHostNames(jails, draft)) if (kept.includes(jail)) accept.add(`${jail}:ignoreip`);
  if (kept.length + broken.length > 0 || native.size === 0) {
    draft.plugins['detector-fail2ban'] = {
      path: folder,
      except: native.size > 0 ? [...native.keys()].map(({ name }) => name) : undefined,
      accept: accept.size > 0 ? [...accept] : undefined,
    };
    draft.remarks.add(`detector-fail2ban reads ${folder} at each start and reload, so keep that folder.`);
  }
  addBlocker(jails, draft);
  addMail(jails, draft);
  if (wishes.bans) draft.plugins.import = { bans: await readBans(database, jails, draft) };
  else draft.remarks.add('The bans in force are carried over only with --bans.');
  return draft;
}

function ignoredByAll(jails: Jail[]): Network[] {
  return (jails[0]?.ignored.networks ?? []).filter((network) =>
    jails.every(({ ignored }) => ignored.networks.some((other) => other.contains(network))),
  );
}

/** Gives the jails whose names are all taken care of. */
function addHostNames(jails: Jail[], draft: Draft): string[] {
  const isKnown = (name: string): boolean => name === 'localhost' || HOST_NAME.test(name);
  const hosts = new Set(jails.flatMap(({ ignored }) => ignored.names.filter((name) => HOST_NAME.test(name))));
  if (hosts.size > 0) {
    draft.plugins['policy-lists'] = { allow: [...hosts].map((host) => ({ host })) };
    draft.remarks.add('The host names in ignoreip are looked up every minute, and spared by all jails.');
  }
  for (const { name, ignored } of jails)
    for (const word of ignored.names.filter((word) => !isKnown(word)))
      draft.leftOut.add(`jail ${name}: ignoreip: ${word} is neither an address nor a full host name.`);
  return jails.filter(({ ignored: { names } }) => names.length > 0 && names.every(isKnown)).map(({ name }) => name);
}
