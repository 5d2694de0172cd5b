import type { Engine } from '../regex/python-regex.js';
import { TooSlow } from '../regex/stepper.js';
import type { Stamp } from './dates.js';
import type { Filter, Fit } from './filter.js';
import { runWithin } from './time-limit.js';

const TIME_SLICE = 50;
const FEWEST_LINES_IN_A_SLICE = 50;
const LINES_OF_CAUTION = 2000;
const MOST_HELD = 2 ** 17;
// On a string of one byte to a character, V8 answers this without reading it.
const NOT_LATIN_1 = /[\u0100-\uffff]/;

export interface Hit extends Fit {
  /** Its place in the chunk, from 0. */
  index: number;
  line: string;
  /** Its own, or else the last before it. */
  stamp: Stamp | undefined;
}

/** How far a chunk has been read. Each line moves it on with its last statement, so a line that is cut off can be read again. */
export interface Pass {
  text: string;
  at: number;
  index: number;
  hits: Hit[];
  stamped: number;
  tooSlow: number;
}

/** Finds the lines of one log that fit a filter, in a time that no line can stretch without end. */
export class Matcher {
  lastStamp: Stamp | undefined;
  readonly #filter: Filter;
  readonly #isJournal: boolean;
  /** For `maxlines`: the latest lines, less those that a match has used up. */
  #held: readonly string[] = [];
  #cautionLeft = 0;

  constructor(filter: Filter, isJournal: boolean) {
    this.#filter = filter;
    this.#isJournal = isJournal;
  }

  read(text: string): Pass {
    const pass: Pass = { text, at: 0, index: 0, hits: [], stamped: 0, tooSlow: 0 };
    const engine = NOT_LATIN_1.test(text) ? undefined : 'latin1';
    while (pass.at < text.length) {
      if (this.#cautionLeft > 0) {
        this.#cautionLeft--;
        this.#readOrSkip(pass, 'counted');
        continue;
      }
      const before = pass.index;
      const isDone = runWithin(TIME_SLICE, () => {
        while (pass.at < text.length) this.#readOrSkip(pass, engine);
      });
      if (isDone) break;
      if (pass.hits.at(-1)?.index === pass.index) pass.hits.pop();
      // Otherwise the chunk was long or the machine busy, and no line is to blame.
      if (pass.index - before < FEWEST_LINES_IN_A_SLICE) this.#cautionLeft = LINES_OF_CAUTION;
    }
    this.#filter.forget();
    return pass;
  }

  #readOrSkip(pass: Pass, engine: Engine | undefined): void {
    try {
      this.#readLine(pass, engine);
    } catch (error) {
      if (!(error instanceof TooSlow)) throw error;
      pass.at = pass.text.indexOf('\n', pass.at) + 1 || pass.text.length;
      pass.index++;
      pass.tooSlow++;
    }
  }

  #readLine(pass: Pass, given: Engine | undefined): void {
    const filter = this.#filter;
    const end = pass.text.indexOf('\n', pass.at) + 1 || pass.text.length;
    const line = pass.text.slice(pass.at, end);
    const engine = given ?? engineFor(line);
    const stamp = filter.dates.find(line, engine);
    let text = line;
    // The journal's stamp is no part of the message, and neither is the space after it.
    if (this.#isJournal) text = line.slice(line.indexOf(' ') + 1);
    else if (stamp)
      text = stamp.start === 0 ? line.slice(stamp.end) : line.slice(0, stamp.start) + line.slice(stamp.end);

    let held = this.#held;
    let fit: Fit | undefined;
    if (filter.maxlines > 1) ({ fit, held } = this.#matchSeveral(text, given === 'counted'));
    else if (filter.mayFit(text)) fit = filter.match(text, engine);
    const last = stamp && stamp.end > stamp.start ? stamp : this.lastStamp;
    if (fit) {
      const { pattern, fields, subject, isIgnored } = fit;
      pass.hits.push({ pattern, fields, subject, isIgnored, line, index: pass.index, stamp: last });
    }
    // With no call or loop among these, V8 cannot stop between them.
    if (stamp ?? fit) pass.stamped++;
    this.lastStamp = last;
    this.#held = held;
    pass.at = end;
    pass.index++;
  }

  #matchSeveral(latest: string, isCounted: boolean): { fit?: Fit; held: string[] } {
    const filter = this.#filter;
    const held = [...this.#held.slice(1 - filter.maxlines), latest];
    let text = held.join('');
    while (text.length > MOST_HELD) text = text.slice(held.shift()!.length);
    const engine = isCounted ? 'counted' : engineFor(text);
    const fit = filter.mayFit(text) ? filter.match(text, engine) : undefined;
    if (!fit) return { held };
    // The lines that <SKIPLINES> passed over may be part of another failure.
    const { subject, pattern } = fit;
    const spans = pattern.regex.locate(subject, engine)!;
    const [start, end] = spans[0]!;
    const kept = [
      subject.slice(0, start > 0 ? subject.lastIndexOf('\n', start - 1) + 1 : 0),
      ...pattern.skipped.map((number) => subject.slice(...(spans[number] ?? [0, 0]))),
      subject.slice(subject.indexOf('\n', Math.max(start, end - 1)) + 1),
    ];
    return { fit, held: kept.join('').match(/[^\n]*\n/g) ?? [] };
  }
}

function engineFor(text: string): Engine {
  return NOT_LATIN_1.test(text) ? 'unicode' : 'latin1';
}
