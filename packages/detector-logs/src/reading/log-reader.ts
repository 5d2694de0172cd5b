import { Network, StampReader, type EventKind, type Lines } from '@merlon/core';
import type { Parser } from '../parser/parser.js';
import { portOf } from '../parser/pattern.js';
import type { Muting } from '../site/muting.js';
import { loadChunk } from '../skimmer.js';
import { BrokenMessages } from './broken-messages.js';
import type { Finding } from './connection.js';
import { Connections } from './connections.js';
import { Envelope } from './envelope.js';
import { LentAddresses } from './lent-addresses.js';
import { LineMatcher, type Match, type Meaning } from './line-matcher.js';
import { Cursor, ShortCut } from './short-cut.js';

// For fewer, the short cut costs more than it saves.
const FEW_LINES = 4;

/** What became of one line. `parser` is the one that its program belongs to. */
export type Observer = (
  line: string,
  messageAt: number,
  envelope: Envelope,
  parser: Parser | null,
  match: Match | undefined,
) => void;

/** Reads one log, and follows its connections from line to line. */
export class LogReader {
  readonly connections = new Map<Parser, Connections>();
  /** The parsers that this log has given a line of the service itself, and not of a helper such as PAM. */
  readonly heardFirstHand = new Set<Parser>();
  readonly #origin: string;
  readonly #parsers: readonly Parser[];
  readonly #muting: Muting;
  readonly #onOverflow: () => void;
  readonly #lent: LentAddresses;
  readonly #broken = new BrokenMessages();
  #tools: { envelope: Envelope; matcher: LineMatcher; service?: string; timeZone?: string } | undefined;
  /** A client can write whole lines into this log, and so pose as any service. */
  #isForgeable: true | undefined;
  readonly #found: Finding[] = [];
  /** At the end of the last chunk. */
  #cursor: Cursor | undefined;
  // Lines come in runs, from one service and one client.
  #latest: { parser: Parser; connections: Connections } | undefined;
  #lastHeard: Parser | undefined;
  #client: { text: string; address: Network | undefined } = { text: '', address: undefined };
  #firstLine: number | undefined;
  #span: readonly [number, number] = [0, 0];

  constructor(origin: string, parsers: readonly Parser[], muting: Muting, onOverflow: () => void) {
    this.#origin = origin;
    this.#parsers = parsers;
    this.#muting = muting;
    this.#onOverflow = onOverflow;
    this.#lent = new LentAddresses(onOverflow);
  }

  /** The time of the last line. */
  get time(): number {
    return this.#cursor?.time ?? 0;
  }

  /** Gives how many lines fitted a rule. */
  read(lines: Lines, observe?: Observer): number {
    const { text, count, live, time: arrival, times, service, timeZone, firstLine } = lines;
    if (!this.#tools || this.#tools.service !== service || this.#tools.timeZone !== timeZone) {
      const envelope = new Envelope(new StampReader({ reference: arrival, timeZone }));
      this.#tools = { envelope, matcher: new LineMatcher(this.#parsers, service), service, timeZone };
    }
    const { envelope, matcher } = this.#tools;
    envelope.stamps.reference = arrival;
    const isLoaded = count >= FEW_LINES && loadChunk(text);
    envelope.usual.begin(isLoaded, envelope.isUsual);
    this.#firstLine = firstLine;
    const cursor = new Cursor(live ? arrival : (this.#cursor?.time ?? arrival), this.#cursor?.previous);
    const shortCut = isLoaded && !observe && !times ? new ShortCut(this, envelope.usual, cursor, lines) : undefined;

    for (;;) {
      if (shortCut && envelope.isUsual && !this.#broken.open) shortCut.run(matcher.parserFor(envelope.program));
      const { start, index } = cursor;
      const end = text.indexOf('\n', start);
      if (end < 0) break;
      envelope.read(text, start, end);
      if (times) envelope.time = times[index] ?? envelope.time;
      let match = (cursor.previous = matcher.match(envelope, text, start, end, cursor.previous));
      if ((this.#broken.open || match?.parser.unescaped) && this.#broken.isSuspect(match, text, start, end))
        match = undefined;
      if (match?.fields.time !== undefined && !times)
        envelope.time = readTime(envelope.stamps, match.fields.time) ?? envelope.time;
      if (!live) cursor.time = envelope.time ?? cursor.time;
      if (match?.parser.lendsAddress) this.#lent.share(match, cursor.time);
      observe?.(
        text.slice(start, end),
        envelope.messageAt - start,
        envelope,
        matcher.parserFor(envelope.program),
        match,
      );
      if (match) {
        cursor.understood++;
        if (match.parser.unescaped?.wholeLines && !match.parser.claims(envelope.program ?? ''))
          this.#isForgeable = true;
        if (match.rule.kind !== 'routine') this.#see(match, cursor.time, index);
      }
      cursor.start = end + 1;
      cursor.index++;
    }
    this.#cursor = cursor;
    return cursor.understood;
  }

  /** Gives, in order of time, all that is decided by `now`. */
  take(now: number): Finding[] {
    for (const connections of this.connections.values()) connections.expire(now);
    return this.#found.splice(0);
  }

  connectionsOf(parser: Parser): Connections {
    if (parser === this.#latest?.parser) return this.#latest.connections;
    let connections = this.connections.get(parser);
    if (!connections) {
      const checker = this.#parsers.find(({ service }) => service === parser.checkedBy);
      const report = (event: Finding): void => insert(this.#found, event);
      connections = new Connections(parser, report, this.#onOverflow, checker && this.connectionsOf(checker));
      this.connections.set(parser, connections);
    }
    this.#latest = { parser, connections };
    return connections;
  }

  /** What a line would count as. */
  findingOf(meaning: Meaning, line: string, messageAt: number, address: Network, time: number, index: number): Finding {
    const { parser, rule, fields, repeats } = meaning;
    const evidence = parser.hideSecrets(line);
    return {
      time,
      service: parser.service,
      rule: rule.name,
      kind: rule.kind as EventKind,
      address,
      user: fields.user,
      count:
        rule.counts === 'if-alone'
          ? 1
          : (rule.runningTotal ? 1 : repeats) * (fields.count === undefined ? 1 : Number(fields.count)),
      evidence,
      span: this.#spanOf(messageAt, evidence.length),
      origin: this.#origin,
      line: this.#firstLine === undefined ? undefined : this.#firstLine + index,
      forgeable: rule.forgeable ?? this.#isForgeable,
      detector: undefined,
      muted: this.#muting.reasonFor(meaning, line, messageAt) !== undefined,
      secondHand: rule.counts === 'if-unclaimed',
    };
  }

  #see(match: Match, time: number, index: number): void {
    const { parser, rule, fields, pid, line, messageAt } = match;
    if (rule.counts !== 'if-unclaimed' && parser !== this.#lastHeard)
      this.heardFirstHand.add((this.#lastHeard = parser));
    const address = this.addressOf(fields.address);
    const event = address && this.findingOf(match, line, messageAt, address, time, index);
    // A log with no pids, such as a container's, has the client's port to tell connections apart.
    const key = fields.id ?? (parser.byPid ? (pid ?? (fields.port && `${fields.address} ${fields.port}`)) : undefined);
    this.connectionsOf(parser).see({ rule, time, key, port: portOf(fields.port), hasClaimed: false, event });
  }

  /** Most events have the span of the one before, and share its array. */
  #spanOf(start: number, end: number): readonly [number, number] {
    return this.#span[0] === start && this.#span[1] === end ? this.#span : (this.#span = [start, end]);
  }

  /** The same object for a run of one client's lines, which lets later stages skip their look-ups too. */
  addressOf(text: string | undefined): Network | undefined {
    if (text === undefined) return undefined;
    // For two slices, `===` takes V8's slow path.
    if (text.length !== this.#client.text.length || !text.startsWith(this.#client.text))
      this.#client = { text, address: Network.parseAddress(text) };
    return this.#client.address;
  }
}

/** A time stamp, whose hour may be padded with a space, or the seconds or milliseconds since 1970. */
function readTime(stamps: StampReader, text: string): number | undefined {
  if (!/^\d{9,13}(?:\.\d+)?$/.test(text)) return stamps.read(`${text.replace(/ {2}(?=\d:)/, ' 0')} `);
  return Math.floor(Number(text) < 1e11 ? Number(text) * 1000 : Number(text));
}

/** Puts a finding in its place. Nearly all belong at the end. */
function insert(found: Finding[], finding: Finding): void {
  let high = found.length;
  if (high === 0 || compare(found[high - 1]!, finding) <= 0) return void found.push(finding);
  for (let low = 0; low < high;) {
    const middle = (low + high) >> 1;
    if (compare(found[middle]!, finding) > 0) high = middle;
    else low = middle + 1;
  }
  found.splice(high, 0, finding);
}

function compare(a: Finding, b: Finding): number {
  return a.time - b.time || (a.line ?? 0) - (b.line ?? 0);
}
