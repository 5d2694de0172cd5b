import { formatDuration, type Network } from '@merlon/core';
import type { Replay } from '@merlon/core/host';
import { counted, localTime, ruleTable, shortened, table } from '../output/format.js';
import { Banned } from './banned.js';
import type { Tally } from './tally.js';

const MOST_ROWS = 40;

/** A scan's result, for a person. */
export function summarise(lines: number, tally: Tally, replay: Replay): string[] {
  if (tally.events === 0) return [`Read ${counted(lines, 'line')}, and found no attack and no login.`];
  const banned = new Banned(tally);
  const { inShadow } = banned;
  const { overflowed } = tally.clients;
  const guarded: string[] = [];
  let [guessers, mild] = [0, 0];
  tally.clients.forEach((address, offences, failedLogins) => {
    if (failedLogins > 0) guessers++;
    const protection = replay.guard.protects(address);
    if (protection !== undefined)
      guarded.push(`${address.toString()} made ${counted(offences, 'attempt')}, but it is ${protection}.`);
    else if (!banned.add(address)) mild++;
  });
  const withLogins = new Map(
    tally.logins.flatMap((login) => banned.covering(login)).map((network) => [network.key, network]),
  );

  return [
    `Read ${counted(lines, 'line')}, with events from ${localTime(tally.first)} to ${localTime(tally.last)}.`,
    `Found ${totalsOf(tally, guessers)}.`,
    '',
    ...ruleTable(tally.byRule.read()),
    '',
    ...(banned.size > 0 ? [...tableOf(banned, tally, replay), ''] : []),
    banned.size > 0
      ? `${counted(banned.size, 'address', 'addresses')} would be banned, ${counted(banned.times, 'time')} in all.`
      : 'No one would be banned.',
    ...[...withLogins.values()].slice(0, MOST_ROWS).map((network) => loginWarning(network, tally)),
    ...(inShadow.size > 0
      ? [
          `Rules in shadow would ban ${counted(inShadow.size, 'address', 'addresses')}: ${shortened([...inShadow].join(', '), 200)}`,
        ]
      : []),
    ...(mild > 0 && !overflowed ? [`${counted(mild, 'address', 'addresses')} stayed under the limits.`] : []),
    ...guarded.slice(0, 5),
    ...(overflowed
      ? ['There were too many addresses to keep figures for each. The totals and the bans are exact.']
      : []),
  ];
}

function loginWarning(network: Network, tally: Tally): string {
  return `Take care: ${network.toString()} also logged in, as ${shortened(tally.loginsIn(network).join(', '), 60)}.`;
}

function totalsOf({ byKind, clients: { overflowed } }: Tally, guessers: number): string {
  const parts = [
    byKind.auth > 0 &&
      `${counted(byKind.auth, 'failed login')} from ${overflowed ? 'over ' : ''}${counted(guessers, 'address', 'addresses')}`,
    byKind.probe > 0 && counted(byKind.probe, 'probe'),
    byKind.spam > 0 && counted(byKind.spam, 'spam message'),
    byKind.flood > 0 && counted(byKind.flood, 'flood report'),
    byKind.success > 0 && counted(byKind.success, 'successful login'),
  ];
  return parts.filter(Boolean).join(', ');
}

function tableOf(banned: Banned, tally: Tally, replay: Replay): string[] {
  const worst = banned.worst(MOST_ROWS);
  const usersOfEach = tally.clients.usersOf(worst.map(({ clients }) => clients));
  const cells = worst.map(({ bans, attempts }, index) => {
    const { subject, from, rule, reason } = bans[0]!;
    const longest = bans.reduce((most, ban) => Math.max(most, ban.until - ban.from), 0);
    const users = usersOfEach[index]!;
    const tried =
      users
        .slice(0, 3)
        .map((user) => shortened(user, 16))
        .join(', ') + (users.length > 3 ? ', ...' : '');
    return [
      [subject.network.toString(), Object.values(replay.about(subject.network) ?? {})[0]].filter(Boolean).join(' '),
      attempts,
      bans.length,
      localTime(from).slice(0, -3),
      formatDuration(longest),
      `${reason} (${rule})`,
      tried,
    ];
  });
  const more =
    banned.size > MOST_ROWS
      ? [`... and ${counted(banned.size - MOST_ROWS, 'more', 'more')}. --json lists every ban.`]
      : [];
  return [...table([['ADDRESS', 'ATTEMPTS', 'BANS', 'FIRST BAN', 'LONGEST', 'WHY', 'USERS'], ...cells]), ...more];
}
