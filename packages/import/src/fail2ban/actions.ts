import type { Jail, JailAction } from '@merlon/fail2ban-config';
import { isMailAddress, type Draft } from '../draft.js';
import { addIptables } from '../firewall.js';

/** The first that any jail uses is chosen, so those that can ban by port come first. */
const BLOCKERS: [actions: RegExp, blocker: string][] = [
  [/^nftables/, 'blocker-nftables'],
  [/^iptables-ipset/, 'blocker-ipset'],
  [/^ip6?tables/, 'iptables'],
  [/^pf$/, 'blocker-pf'],
  [/^osx-afctl$/, 'blocker-afctl'],
  [/^route$/, 'blocker-nullroute'],
];

export function addBlocker(jails: Jail[], draft: Draft): void {
  const names = [...new Set(actionsOf(jails, 'firewall').map(({ name }) => name))];
  const usual = process.platform === 'linux' ? 'blocker-nftables' : 'blocker-pf';
  const [fitting, blocker = usual] = BLOCKERS.find(([actions]) => names.some((name) => actions.test(name))) ?? [];
  if (blocker === 'iptables') addIptables(draft);
  else draft.plugins[blocker] = {};
  const others = names.filter((name) => !fitting?.test(name));
  if (others.length > 0) draft.remarks.add(`Merlon's blocker also takes the bans that went to ${others.join(', ')}.`);
  if (names.length === 0) draft.remarks.add(`No jail has a firewall action that Merlon knows, so ${blocker} blocks.`);
}

export function addMail(jails: Jail[], draft: Draft): void {
  const actions = actionsOf(jails, 'mail');
  if (actions.length === 0) return;
  const written = actions.flatMap((action) => (action.get('dest') ?? 'root').split(/[\s,]+/).filter(Boolean));
  const all = [...new Set(written.map((name) => (name.includes('@') ? name : `${name}@localhost`)))];
  const to = all.filter(isMailAddress);
  for (const name of all.filter((name) => !to.includes(name)))
    draft.leftOut.add(`destemail: ${name} is no mail address.`);
  if (to.length === 0) return;
  const from = actions.map((action) => action.get('sender') ?? '').find(isMailAddress);
  draft.plugins['notifier-mail-sms'] = { mail: { to, from } };
  draft.remarks.add(
    'Mail comes as digests, about the bans of all jails, with no whois record. "merlon notify-test" tries it.',
  );
  if (actions.some(({ name }) => name === 'smtp.py'))
    draft.leftOut.add('smtp.py: its server and login. Put them under mail.smtp, or sendmail is used.');
}

function actionsOf(jails: Jail[], kind: JailAction['kind']): JailAction[] {
  return jails.flatMap(({ actions }) => actions.filter((action) => action.kind === kind));
}
