import { formatDuration, type Ban, type Network } from '@merlon/core';
import { isoTime } from '@merlon/core/host';
import { counted, localTime, shortened, table } from '../output/format.js';
import type { Tally } from './tally.js';

const MOST_ROWS = 100;

export interface Run {
  name: string;
  tally: Tally;
}

/** How one config treats one target. */
interface Treatment {
  bans: number;
  first: string;
  /** Time spent banned; `null` for ever. */
  seconds: number | null;
  /** Action and ports. */
  terms: string;
  rule: string;
}

interface Case {
  target: string;
  old: Treatment | null;
  new: Treatment | null;
  /** Users who logged in successfully from it. */
  logins: string[];
}

export interface Comparison {
  configs: { old: string; new: string };
  differences: Case[];
  /** How many targets both ban alike. */
  same: number;
  /** Each target that either config bans and that also logged in. */
  alsoLoggedIn: Case[];
}

/** Rules in shadow are taken as if they were enforced, since trying them out is what they are for. */
export function compareRuns(before: Run, after: Run): Comparison {
  const [oldBans, newBans] = [byTarget(before), byTarget(after)];
  const cases = [...new Map([...oldBans, ...newBans])].map(([target, [ban]]): Case => ({
    target,
    old: treatmentOf(oldBans.get(target)),
    new: treatmentOf(newBans.get(target)),
    logins: loginsOf(ban!.subject.network, [before, after]),
  }));
  const gist = (treatment: Treatment | null): string => JSON.stringify(treatment && { ...treatment, rule: undefined });
  const differences = cases.filter((one) => gist(one.old) !== gist(one.new));
  return {
    configs: { old: before.name, new: after.name },
    differences,
    same: cases.length - differences.length,
    alsoLoggedIn: cases.filter(({ logins }) => logins.length > 0),
  };
}

export function describeComparison({ configs, differences, same, alsoLoggedIn }: Comparison): string[] {
  const weight = (one: Case): number => Number(one.logins.length > 0) * 2 + Number(!one.old || !one.new);
  const rows = differences
    .toSorted((a, b) => weight(b) - weight(a))
    .slice(0, MOST_ROWS)
    .map((one) => [one.target, inWords(one.old), inWords(one.new), one.logins.length > 0 ? 'also logged in' : '']);
  const [added, spared] = [differences.filter((one) => !one.old).length, differences.filter((one) => !one.new).length];
  return [
    ...(rows.length > 0
      ? table([['ADDRESS', `OLD (${configs.old})`, `NEW (${configs.new})`, ''], ...rows])
      : ['No one would be treated differently.']),
    ...(differences.length > MOST_ROWS
      ? [`... and ${differences.length - MOST_ROWS} more. --json lists them all.`]
      : []),
    '',
    `${added} newly banned, ${spared} no longer banned, ${differences.length - added - spared} banned differently, ${same} banned alike.`,
    ...alsoLoggedIn.map((one) => {
      const by = one.old && one.new ? 'both configs' : one.new ? 'the new config' : 'the old config';
      return `Take care: ${one.target} is banned by ${by}, and also logged in, as ${shortened(one.logins.join(', '), 60)}.`;
    }),
  ];
}

function byTarget({ tally }: Run): Map<string, Ban[]> {
  const found = new Map<string, Ban[]>();
  for (const ban of tally.bans) {
    const target = ban.subject.network.toString();
    found
      .set(target, found.get(target) ?? [])
      .get(target)!
      .push(ban);
  }
  return found;
}

function loginsOf(network: Network, runs: Run[]): string[] {
  return [...new Set(runs.flatMap(({ tally }) => tally.loginsIn(network)))];
}

function treatmentOf(bans: Ban[] | undefined): Treatment | null {
  if (!bans) return null;
  const [first] = bans.sort((a, b) => a.from - b.from);
  let total = 0;
  let end = -Infinity;
  // Bans may overlap, and the time is counted once.
  for (const { from, until } of bans) {
    if (until > end) total += until - Math.max(from, end);
    end = Math.max(end, until);
  }
  const terms = [...new Set(bans.map(({ action, ports }) => (ports ? `${action} ${ports.join()}` : action)))].join(
    ', ',
  );
  return {
    bans: bans.length,
    first: isoTime(first!.from),
    seconds: total === Infinity ? null : total / 1000,
    terms,
    rule: first!.rule,
  };
}

function inWords(treatment: Treatment | null): string {
  if (!treatment) return 'not banned';
  const { bans, first, seconds, terms } = treatment;
  const length = formatDuration(seconds === null ? Infinity : seconds * 1000);
  return `${counted(bans, 'ban')}, ${length}, from ${localTime(first)}${terms === 'drop' ? '' : `, ${terms}`}`;
}
