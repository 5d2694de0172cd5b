import { printable, suggest, UsageError, type Command, type History } from '@merlon/core';
import { toCsv, toJson } from './formats/data.js';
import { toHtml } from './formats/html.js';
import { toText } from './formats/text.js';
import { lastOf, PERIODS } from './periods.js';
import { gatherReport } from './report.js';

const MOST_SUGGESTED = 30;
const FORMATS = { text: toText, html: toHtml, csv: toCsv, json: toJson };

export const reportCommand: Command<unknown> = {
  summary: 'report attacks, bans and blocked packets, by rule, site and country',
  flags: {
    '--period <period>': 'day, week (the default), month, year or all',
    '--site <name>': 'only this web site',
    '--host <name>': 'with a store that hosts share: another host, or all',
    '--format <format>': 'text (the default), html, csv or json',
  },
  examples: ['--period day', '--period month --site example.com --format html > report.html', '--host all'],
  async run(invocation) {
    const { flags } = invocation;
    const host = flags.host as string | undefined;
    const history = host === undefined ? invocation.history : historyOf(host, invocation.history);
    const period = choose('--period', flags.period ?? 'week', PERIODS);
    const format = choose('--format', flags.format ?? 'text', Object.keys(FORMATS) as (keyof typeof FORMATS)[]);
    const site = flags.site as string | undefined;
    const report = await gatherReport(history, period, lastOf(period, Date.now()), site);
    if (host !== undefined) report.host = host === 'all' ? 'all hosts' : host;
    // A misspelt name would otherwise pass for a site that no one attacks.
    if (site !== undefined && report.totals.attacks + report.totals.bans === 0) {
      const known = (await history.totals({ measure: 'events', by: 'site' })).map(({ key }) => key);
      if (!known.includes(site))
        console.error(
          printable(
            `Nothing was ever recorded for the site ${JSON.stringify(site)}. ${suggest(site, known.slice(0, MOST_SUGGESTED))}`,
          ).trim(),
        );
    }
    invocation.print(FORMATS[format](report));
  },
};

function historyOf(host: string, history: History): History {
  return { ...history, totals: (query) => history.totals({ ...query, host: host === 'all' ? '*' : host }) };
}

function choose<Choice extends string>(flag: string, given: string | boolean, choices: readonly Choice[]): Choice {
  const choice = choices.find((each) => each === given);
  if (choice) return choice;
  throw new UsageError(printable(`${flag}: ${JSON.stringify(given)} is not one of ${choices.join(', ')}.`));
}
