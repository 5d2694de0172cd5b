import { existsSync } from 'node:fs';
import { safeJson, type Explanation } from '@merlon/core';
import type { Call } from '../command-spec.js';
import { counted, table } from '../output/format.js';
import { print } from '../output/print.js';
import type { ScanOptions } from '../scan/log-scanner.js';
import { Progress } from '../scan/progress.js';
import { withScanner, type ReadingFlags } from '../scan/with-scanner.js';

export function explain({ args, flags }: Call<ReadingFlags & { json?: boolean }>): Promise<number> {
  const given = args[0]!;
  // A missing file is better reported as one than explained as a line.
  const isFile = given === '-' || existsSync(given) || /^[\w./-]*[./][\w./-]*$/.test(given);
  const options: ScanOptions = {
    open: isFile ? undefined : () => ({ bytes: [Buffer.from(given)], modified: Date.now() }),
    observe(explanation, number) {
      if (explanation.line === '') return;
      if (flags.json) process.stdout.write(`${safeJson({ number, ...explanation })}\n`);
      else print(`${isFile ? `${number}: ` : ''}${explanation.line}`, ...table(rowsOf(explanation)), '');
    },
  };
  return withScanner(flags, new Progress([], false), async (scanner) => {
    let events = 0;
    let attempts = 0;
    for await (const batch of scanner.scan(given, options)) {
      events += batch.length;
      attempts += batch.reduce((sum, { kind, count }) => sum + (kind === 'auth' ? count : 0), 0);
    }
    if (!flags.json && scanner.lines > 0)
      print(`In all: ${counted(events, 'event')}, with ${counted(attempts, 'failed login')}.`);
  });
}

function rowsOf({ envelope, message, service, rule, outcome }: Explanation): string[][] {
  const list = (values: Record<string, string>): string =>
    Object.entries(values)
      .map(([key, value]) => `${key} ${JSON.stringify(value)}`)
      .join(', ') || 'none';
  const matched = rule
    ? [
        ['rule', `${service}:${rule.name}`],
        ['pattern', rule.pattern],
        ['fields', list(rule.fields)],
      ]
    : [];
  return [['envelope', list(envelope)], ['message', message], ...matched, ['result', outcome]].map(([label, text]) => [
    `  ${label}`,
    text!,
  ]);
}
