import {
  HOUR,
  SECOND,
  type Context,
  type Detector,
  type Explanation,
  type Lines,
  type Records,
  type Report,
} from '@merlon/core';
import type { Parser, Plan } from './parser/parser.js';
import type { Finding } from './reading/connection.js';
import { explainInto } from './reading/explanation.js';
import { LogReader, type Observer } from './reading/log-reader.js';
import { restoreSnapshot, takeSnapshot, type Snapshot } from './reading/snapshot.js';
import { Muting, type MutingOptions } from './site/muting.js';
import { canSkim } from './skimmer.js';

// While backlog is being read, the real time says nothing of how long a connection has been silent.
const BACKLOG_PAUSE = 2 * SECOND;
const ACCESS_LINE = /\S+ \S+ \S+ (?:\S+ )?\[\d\d\/[A-Z]/y;
const QUOTE = 34;
const DOT = 46;
const ZERO = 48;

// Said once, though each parser plugin has a detector.
let slowness = canSkim ? undefined : 'WebAssembly with SIMD is not to be had here, so logs are read more slowly.';

interface Log {
  reader: LogReader;
  lastRead: number;
  inBacklog: boolean;
  unsaved: boolean;
  /** Second-hand findings from backlog, which wait until the other logs' backlog has been read. */
  doubtful: Finding[];
}

/** Keeps a reader for each origin, so that lines of different logs are never joined. */
export class LogDetector implements Detector {
  readonly services: string[];
  readonly programs: readonly string[];
  readonly #logs = new Map<string, Log>();
  readonly #parsers: readonly Parser[];
  readonly #isAllBuiltIn: boolean;
  readonly #muting: Muting;
  readonly #context: Context;

  /** `own` are those of the parsers that are not built in. */
  constructor(
    parsers: readonly Parser[],
    muting: MutingOptions,
    context: Context,
    own: readonly Pick<Plan, 'programs'>[],
  ) {
    this.programs = own.flatMap(({ programs = [] }) => programs);
    this.#isAllBuiltIn = own.length === 0;
    this.services = parsers.map(({ service }) => service);
    this.#parsers = parsers;
    this.#muting = new Muting(muting);
    this.#context = context;
    if (slowness) context.log.info(slowness);
    slowness = undefined;
    this.#restore();
    context.state.beforeCommit(() => this.#save());
  }

  detect(records: Records, report: Report): number {
    if (records.type !== 'lines' || (this.#isAllBuiltIn && isAccessLog(records))) return 0;
    return this.#read(records, report);
  }

  explain(lines: Lines, report: Report): Explanation[] {
    const explanations: Explanation[] = [];
    this.#read(lines, report, explainInto(explanations, this.#parsers, this.#muting));
    return explanations;
  }

  tick(now: number, report: Report): void {
    for (const [origin, log] of this.#logs) {
      if (log.inBacklog && now - log.lastRead < BACKLOG_PAUSE) continue;
      log.inBacklog = false;
      const findings = [...log.doubtful.splice(0), ...log.reader.take(now)];
      log.unsaved ||= findings.length > 0;
      this.#pass(findings, log, report);
      if (now - log.lastRead > HOUR) this.finish(origin, report);
    }
  }

  finish(origin: string, report: Report): void {
    const log = this.#logs.get(origin);
    if (log) this.#pass(log.reader.take(Infinity), log, report);
    this.#logs.delete(origin);
    for (const service of this.services) this.#context.state.delete(stateKey(service, origin));
  }

  #read(lines: Lines, report: Report, observe?: Observer): number {
    const log = this.#logOf(lines.origin);
    Object.assign(log, { lastRead: this.#context.clock.now(), inBacklog: !lines.live, unsaved: true });
    const understood = log.reader.read(lines, observe);
    this.#pass(log.reader.take(log.reader.time), log, report);
    return understood;
  }

  #pass(findings: Finding[], log: Log, report: Report): void {
    const { mode, status } = this.#context;
    for (let at = 0; at < findings.length; at++) {
      const finding = findings[at]!;
      if (finding.muted) status.count('events ignored');
      else if (!finding.secondHand || mode === 'scan') report(finding);
      else if (this.#isToldElsewhere(finding, log)) continue;
      else if (log.inBacklog && log.doubtful.length < 10_000) log.doubtful.push(finding);
      else report(finding);
    }
  }

  // PAM writes to auth.log, and the service to mail.log or a file of its own. It is one attempt.
  #isToldElsewhere({ service }: Finding, own: Log): boolean {
    const tells = (parser: Parser): boolean => parser.service === service || parser.checkedBy === service;
    return [...this.#logs.values()].some((log) => log !== own && [...log.reader.heardFirstHand].some(tells));
  }

  #logOf(origin: string): Log {
    let log = this.#logs.get(origin);
    if (!log) {
      const reader = new LogReader(origin, this.#parsers, this.#muting, () =>
        this.#context.status.count('connections forgotten for lack of room'),
      );
      log = { reader, lastRead: this.#context.clock.now(), inBacklog: true, unsaved: false, doubtful: [] };
      this.#logs.set(origin, log);
    }
    return log;
  }

  #restore(): void {
    for (const [key, snapshot] of this.#context.state.entries<Snapshot>()) {
      const parser = this.#parsers.find(({ service }) => key.startsWith(stateKey(service, '')));
      if (parser) restoreSnapshot(this.#logOf(key.slice(parser.service.length + 1)).reader, parser, snapshot);
      else this.#context.state.delete(key);
    }
  }

  #save(): void {
    const isLast = this.#context.signal.aborted;
    for (const [origin, log] of this.#logs) {
      if (!log.unsaved && !isLast) continue;
      log.unsaved = false;
      for (const parser of log.reader.connections.keys()) {
        this.#context.state.set(stateKey(parser.service, origin), takeSnapshot(log.reader, parser, isLast));
      }
    }
  }
}

function stateKey(service: string, origin: string): string {
  return `${service} ${origin}`;
}

// No built-in parser reads these, and on each of their lines every service's own format would be tried.
function isAccessLog({ text }: Lines): boolean {
  for (let start = 0, end; (end = text.indexOf('\n', start)) >= 0; start = end + 1) {
    // Among access lines, one that starts with no time stamp and ends in a quote is another.
    if (start > 0 && text.charCodeAt(end - 1) === QUOTE && startsWithAddress(text, start)) continue;
    ACCESS_LINE.lastIndex = start;
    if (!ACCESS_LINE.test(text)) return false;
  }
  return true;
}

function startsWithAddress(text: string, at: number): boolean {
  const first = text.charCodeAt(at);
  return first > ZERO && first <= ZERO + 9 && (text.charCodeAt(at + 3) === DOT || text.charCodeAt(at + 2) === DOT);
}
