// The installed fail2ban is the judge. Its filters and sample logs are read where Debian puts them.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Network } from '@merlon/core';
import fail2ban from '@merlon/detector-fail2ban';
import { describeNeeding } from '@merlon/testkit';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { Reader } from '../../packages/detector-fail2ban/dist/filter/reader.js';
import { makePlan } from '../../packages/detector-fail2ban/dist/plan.js';
import { merlon } from '../support/merlon.js';

const FILTERS = '/etc/fail2ban/filter.d';
const SAMPLES = '/usr/lib/python3/dist-packages/fail2ban/tests/files/logs';
const JUDGE = fileURLToPath(new URL('judge.py', import.meta.url));

/** Each filter with its sample logs: plain, and with each set of options that those name. */
function allCases(): [filter: string, log: string][] {
  const filters = readdirSync(FILTERS).flatMap((file) => {
    const log = `${SAMPLES}/${file.slice(0, -'.conf'.length)}`;
    return file.endsWith('.conf') && existsSync(log) ? [[`${FILTERS}/${file}`, log]] : [];
  });
  return filters.flatMap(([filter, own]) => {
    const added = [...readFileSync(own, 'utf8').matchAll(/^# addFILE: "(.*)"/gm)].map(
      ([, name]) => `${SAMPLES}/${name}`,
    );
    return [own, ...added].flatMap((log) => {
      const sets = [...readFileSync(log, 'utf8').matchAll(/^#.* filterOptions: (.*)/gm)].flatMap(([, json]) =>
        JSON.parse(json),
      );
      const written = sets.map((set) =>
        Object.entries(set).flatMap(([key, value]) => (key.startsWith('test.') ? [] : `${key}=${value}`)),
      );
      const suffixes = new Set(['', ...written.map((pairs) => (pairs.length > 0 ? `[${pairs.join()}]` : ''))]);
      return [...suffixes].map((suffix): [string, string] => [filter + suffix, log]);
    });
  });
}

function ours(filter: string, log: string) {
  const { watches, warnings } = makePlan(fail2ban.options.parse({ filter }), '/');
  const text = readFileSync(log, 'utf8').replaceAll('\r\n', '\n').replace(/\n?$/, '\n');
  const lines = { type: 'lines', origin: log, live: false, time: Date.now(), timeZone: 'UTC', text, count: 0 };
  const { failures } = new Reader(watches[0].filter, undefined, lines, { count() {} }).read(lines);
  return {
    faults: warnings.filter((warning) => !warning.endsWith('[anchors]')),
    blamed: new Map(failures.map(({ hit, address }) => [hit.index + 1, address.toString()])),
    times: new Map(failures.map(({ hit, time }) => [hit.index + 1, time])),
  };
}

function isSameTime(theirs: number, ours: number) {
  // fail2ban gives a line with no stamp of its own no time, or the present.
  if (theirs === 0 || Math.abs(Date.now() - theirs) < 600_000) return true;
  // The two guess the year differently in samples that jump about in time, and fail2ban leaves TAI 10 s ahead.
  return Math.abs(new Date(theirs).setUTCFullYear(2000) - new Date(ours).setUTCFullYear(2000)) <= 11_000;
}

describeNeeding("fail2ban's own filters", { programs: ['fail2ban-regex', '/usr/bin/python3'] }, () => {
  test('blame the same addresses on the same lines as they do in fail2ban', async () => {
    const cases = allCases();
    const verdicts = JSON.parse((await execa('/usr/bin/python3', [JUDGE], { input: JSON.stringify(cases) })).stdout);
    const differences: { where: string; theirs?: string; ours?: string }[] = [];
    const mistimed: string[] = [];
    let lines = 0;
    for (const [index, [filter, log]] of cases.entries()) {
      const { faults, blamed, times } = ours(filter, log);
      expect(faults, filter).toEqual([]);
      const theirs = new Map<number, string>(
        verdicts[index]
          .map(([line, address]) => [line, Network.parse(address)?.toString()])
          .filter(([, address]) => address),
      );
      for (const [line, , time] of verdicts[index])
        if (times.has(line) && !isSameTime(time * 1000, times.get(line))) mistimed.push(`${log}:${line}`);
      for (const line of new Set([...theirs.keys(), ...blamed.keys()])) {
        lines++;
        if (theirs.get(line) !== blamed.get(line))
          differences.push({ where: `${filter} ${log}:${line}`, theirs: theirs.get(line), ours: blamed.get(line) });
      }
    }
    console.info(`${cases.length} runs: ${lines - differences.length} of ${lines} lines agree.`, differences);
    const untried = readdirSync(FILTERS).filter((file) => !cases.some(([filter]) => filter === `${FILTERS}/${file}`));
    expect(untried.filter((file) => file.endsWith('.conf') && !file.includes('common'))).toEqual([]);
    expect(mistimed).toEqual([]);
    expect(lines).toBeGreaterThan(1000);
    expect(differences.filter(({ ours }) => ours !== undefined)).toEqual([]);
    expect(differences.length / lines).toBeLessThanOrEqual(0.02);
  });

  test('run from the command line by name, with options', async () => {
    const args = ['sshd[mode=aggressive]', `${SAMPLES}/sshd`];
    const [theirs, { stdout }] = await Promise.all([
      execa('fail2ban-regex', ['--raw', '--out', 'ip', ...args.toReversed()]),
      merlon(['scan', '--events', '--fail2ban-filter', ...args]),
    ]);
    expect(stdout.split('\n').map((json) => JSON.parse(json).address)).toEqual(
      theirs.stdout.split('\n').flatMap((address) => Network.parse(address)?.toString() ?? []),
    );
  });
});
