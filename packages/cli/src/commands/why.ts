import { formatDuration, type EventJson } from '@merlon/core';
import type { BanJson } from '@merlon/core/host';
import type { Call } from '../command-spec.js';
import { ask } from '../control/client.js';
import { banLength, banTerms, localTime, shortened, table } from '../output/format.js';
import { print, printJson } from '../output/print.js';
import { parseTarget } from './targets.js';

export async function why({ args, flags }: Call<{ json?: boolean }>): Promise<void> {
  const report = await ask(flags, 'why', { target: parseTarget(args[0]!) });
  if (flags.json) return printJson(report);

  const { address, banned, bans, pastBans, events } = report;
  if (report.protected !== null) print(`${address} is never blocked: it is ${report.protected}.`);
  else
    print(
      banned
        ? `${address} is banned.`
        : `${address} is not banned${bans.some(({ shadow }) => !shadow) ? ' as a whole, although these bans touch it' : ''}.`,
    );
  for (const [label, fact] of Object.entries(report.about ?? {})) print(`${label}: ${fact}`);
  for (const ban of bans) print('', ...indented(table(describeBan(ban))));
  if (report.historyFault !== undefined) print('', `The evidence is not at hand. ${report.historyFault}`);
  else if (events.length > 0)
    print('', banned ? 'Evidence:' : 'Latest events:', ...indented(table(events.map(describeEvent))));
  else if (bans.length === 0) print('No events of it are on record.');
  if (pastBans.length > 0) print('', 'Earlier bans:', ...indented(table(pastBans.map(describePastBan))));
}

function indented(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

function describeBan(ban: BanJson): string[][] {
  return [
    [ban.shadow ? 'In shadow' : 'Ban', `${ban.target}, ${banTerms(ban)}, ${formatDuration(banLength(ban))}`],
    ['From', localTime(ban.from)],
    ['Until', ban.until === null ? 'it is lifted' : localTime(ban.until)],
    ['Rule', `${ban.rule} (by ${ban.by})`],
    ...(ban.peer === undefined ? [] : [['Origin', ban.peer]]),
    ['Reason', ban.reason],
  ];
}

function describeEvent({ time, service, rule, user, count, peer, matched, evidence = '' }: EventJson): string[] {
  const who = user === undefined ? '' : `user ${shortened(user, 32)}`;
  const what = `${service}:${rule}${count > 1 ? ` x${count}` : ''}${peer === undefined ? '' : ` on ${peer}`}`;
  return [localTime(time), what, who, matched ?? evidence];
}

function describePastBan(ban: BanJson): string[] {
  return [
    localTime(ban.from),
    ban.target,
    formatDuration(banLength(ban)),
    ban.rule,
    ban.shadow ? 'in shadow' : (ban.ended?.cause ?? ''),
  ];
}
