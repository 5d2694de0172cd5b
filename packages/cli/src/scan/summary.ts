import { formatDuration, NetworkMap, type Network } from '@merlon/core';
import type { Replay } from '@merlon/core/host';
import { counted, localTime, ruleTable, shortened, table } from '../output/format.js';
import type { Client, Tally } from './tally.js';

const MOST_ROWS = 40;

/** A network that would be banned. */
interface Row {
  network: Network;
  /** Where its bans are in the list. */
  bans: number[];
  clients: Client[];
  attempts: number;
}

/** A scan's result, for a person. */
export function summarise(lines: number, tally: Tally, replay: Replay): string[] {
  if (tally.events === 0) return [`Read ${counted(lines, 'line')}, and found no attack and no login.`];
  const { rows, prefixes, banned, bans, inShadow } = gather(tally);
  const guarded: Client[] = [];
  let mild = 0;
  for (const client of tally.clients.values()) {
    if (replay.guard.protects(client.address) !== undefined) guarded.push(client);
    else if (!addTo(prefixes.covering(client.address), rows.get(client.address.key), client)) mild++;
  }
  const withLogins = tally.logins.flatMap((login) => [...prefixes.covering(login), rows.get(login.key)]);

  return [
    `Read ${counted(lines, 'line')}, with events from ${localTime(tally.first)} to ${localTime(tally.last)}.`,
    `Found ${totalsOf(tally)}.`,
    '',
    ...ruleTable(tally.byRule.read()),
    '',
    ...(banned > 0 ? [...tableOf([...rows.values()], banned, tally, replay), ''] : []),
    banned > 0
      ? `${counted(banned, 'address', 'addresses')} would be banned, ${counted(bans, 'time')} in all.`
      : 'No one would be banned.',
    ...[...new Set(withLogins)]
      .filter((row) => row !== undefined)
      .slice(0, MOST_ROWS)
      .map(({ network }) => loginWarning(network, tally)),
    ...(inShadow.size > 0
      ? [
          `Rules in shadow would ban ${counted(inShadow.size, 'address', 'addresses')}: ${shortened([...inShadow].join(', '), 200)}`,
        ]
      : []),
    ...(mild > 0 && !tally.overflowed ? [`${counted(mild, 'address', 'addresses')} stayed under the limits.`] : []),
    ...guarded
      .slice(0, 5)
      .map(
        ({ address, offences }) =>
          `${address.toString()} made ${counted(offences, 'attempt')}, but it is ${replay.guard.protects(address)}.`,
      ),
    ...(tally.overflowed
      ? ['There were too many addresses to keep figures for each. The totals and the bans are exact.']
      : []),
  ];
}

/** Counts all bans, and makes rows for those that there is something to say about. */
function gather(tally: Tally): {
  rows: Map<Network['key'], Row>;
  prefixes: NetworkMap<Row>;
  banned: number;
  bans: number;
  inShadow: Set<string>;
} {
  const found = { rows: new Map<Network['key'], Row>(), prefixes: new NetworkMap<Row>(), inShadow: new Set<string>() };
  const logins = new Set(tally.logins.map(({ key }) => key));
  const others = new Set<Network['key']>();
  let bans = 0;
  for (let index = 0; index < tally.bans.length; index++) {
    const network = tally.bans.networkAt(index);
    if (tally.bans.isInShadow(index)) {
      found.inShadow.add(network.toString());
      continue;
    }
    bans++;
    const { key } = network;
    const row = found.rows.get(key);
    if (row) row.bans.push(index);
    else if (network.isAddress && found.rows.size >= MOST_ROWS && !tally.clients.has(key) && !logins.has(key))
      others.add(key);
    else {
      const fresh = { network, bans: [index], clients: [], attempts: 0 };
      found.rows.set(key, fresh);
      if (!network.isAddress) found.prefixes.set(network, fresh);
    }
  }
  return { ...found, bans, banned: found.rows.size + others.size };
}

/** Says whether there was any row. */
function addTo(rows: Row[], own: Row | undefined, client: Client): boolean {
  if (own) rows.push(own);
  for (const row of rows) {
    row.clients.push(client);
    row.attempts += client.offences;
  }
  return rows.length > 0;
}

function loginWarning(network: Network, tally: Tally): string {
  return `Take care: ${network.toString()} also logged in, as ${shortened(tally.loginsIn(network).join(', '), 60)}.`;
}

function totalsOf({ byKind, clients, overflowed }: Tally): string {
  const guessers = [...clients.values()].filter(({ failedLogins }) => failedLogins > 0).length;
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

function tableOf(rows: Row[], banned: number, tally: Tally, replay: Replay): string[] {
  const worstFirst = rows.sort((a, b) => b.attempts - a.attempts || a.bans[0]! - b.bans[0]!);
  const cells = worstFirst.slice(0, MOST_ROWS).map(({ bans: indexes, clients, attempts }) => {
    const bans = indexes.map((index) => tally.bans.at(index));
    const { subject, from, rule, reason } = bans[0]!;
    const longest = bans.reduce((most, ban) => Math.max(most, ban.until - ban.from), 0);
    const users = [...new Set(clients.flatMap((client) => client.users))];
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
    banned > MOST_ROWS ? [`... and ${counted(banned - MOST_ROWS, 'more', 'more')}. --json lists every ban.`] : [];
  return [...table([['ADDRESS', 'ATTEMPTS', 'BANS', 'FIRST BAN', 'LONGEST', 'WHY', 'USERS'], ...cells]), ...more];
}
