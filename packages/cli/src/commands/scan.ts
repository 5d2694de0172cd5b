import { statSync } from 'node:fs';
import { UsageError } from '@merlon/core';
import type { Call } from '../command-spec.js';
import { eventLines } from '../output/event-lines.js';
import { printAll, printJson, printJsonWithLists, writeOut } from '../output/print.js';
import { compareRuns, describeComparison, type Run } from '../scan/compare.js';
import type { LogScanner } from '../scan/log-scanner.js';
import { interleave, mergeByTime } from '../scan/merge.js';
import { Progress } from '../scan/progress.js';
import { summarise } from '../scan/summary.js';
import { Tally } from '../scan/tally.js';
import { Unmatched } from '../scan/unmatched.js';
import { withScanner, type ReadingFlags } from '../scan/with-scanner.js';

interface Flags extends ReadingFlags {
  json?: boolean;
  events?: boolean;
  unmatched?: boolean;
  compare?: string;
}

export function scan({ args, flags }: Call<Flags>): Promise<number> {
  if (flags.events && (flags.json || flags.unmatched))
    throw new UsageError('--events goes with neither --json nor --unmatched.');
  const paths = [...new Set(args)];
  const progress = new Progress(paths, !(flags.events && process.stdout.isTTY));
  const { compare } = flags;
  if (compare === undefined) {
    const show = flags.events ? showEvents : flags.unmatched ? showUnmatched : showBans;
    return withScanner(flags, progress, (scanner) => show(scanner, paths, flags));
  }
  if (flags.events || flags.unmatched) throw new UsageError('--compare goes with neither --events nor --unmatched.');
  if (paths.some((path) => path === '-' || statSync(path, { throwIfNoEntry: false })?.isFIFO())) {
    throw new UsageError('--compare reads the logs twice, so it needs files and not a pipe.');
  }
  return showComparison(paths, flags, compare);
}

async function replayAll(scanner: LogScanner, paths: string[], perClient: boolean): Promise<Tally> {
  const tally = new Tally(perClient);
  scanner.replay.onBan = (ban) => tally.bans.note(ban);
  for await (const events of mergeByTime(scanner, paths)) {
    tally.add(events);
    scanner.replay.decide(events);
    // The generators that made this list still hold it, and each collection would copy its events.
    events.length = 0;
  }
  scanner.progress.clear();
  return tally;
}

async function showBans(scanner: LogScanner, paths: string[], { json }: Flags): Promise<void> {
  const tally = await replayAll(scanner, paths, !json);
  const { lines, skipped, replay } = scanner;
  if (!json) return lines > 0 || !scanner.hasFailed ? printAll(summarise(lines, tally, replay)) : undefined;
  function* described(inShadow: boolean): Generator<object> {
    for (const ban of tally.bans)
      if ((ban.shadow ?? false) === inShadow)
        yield { ...replay.describe(ban), alsoLoggedIn: tally.loginsIn(ban.subject.network).length > 0 };
  }
  await printJsonWithLists(
    { lines, skipped, events: tally.events, attempts: tally.byKind.auth },
    { bans: described(false), shadowBans: described(true) },
  );
}

async function showComparison(paths: string[], flags: Flags, other: string): Promise<number> {
  const runs: Run[] = [];
  let exitCode = 0;
  for (const config of [other, flags.config]) {
    const code = await withScanner({ ...flags, config }, new Progress(paths, true), async (scanner) => {
      const tally = await replayAll(scanner, paths, false);
      runs.push({ name: scanner.replay.config.file.name, tally });
    });
    exitCode ||= code;
  }
  const comparison = compareRuns(runs[0]!, runs[1]!);
  if (flags.json) printJson(comparison);
  else printAll(describeComparison(comparison));
  return exitCode;
}

async function showEvents(scanner: LogScanner, paths: string[]): Promise<void> {
  for await (const { events, path } of interleave(scanner, paths)) {
    if (events.length === 0) continue;
    await writeOut(eventLines(events, path));
  }
}

async function showUnmatched(scanner: LogScanner, paths: string[], { json }: Flags): Promise<void> {
  const unmatched = new Unmatched();
  for (const path of paths) {
    const batches = scanner.scan(path, { observe: (explanation) => unmatched.add(explanation) });
    while (!(await batches.next()).done);
  }
  scanner.progress.clear();
  if (json) printJson({ lines: scanner.lines, unmatched: unmatched.total, groups: unmatched.groups });
  else printAll(unmatched.summarise(scanner.lines));
}
