import { PythonRegex, type Engine } from '../regex/python-regex.js';
import { widthOf } from '../regex/syntax.js';
import { expandDatePatterns, opensWithStamp } from './date-patterns.js';

export interface Form {
  regex: PythonRegex;
  /** The number of the group to cut out. */
  stamp: number;
  /** In a line that starts with a letter or digit, the stamp is the whole match. */
  isBare: boolean;
}

/** Where a line's time stamp is. */
export interface Stamp {
  line: string;
  start: number;
  end: number;
  form: Form;
  engine: Engine;
}

/** Finds time stamps by a filter's datepattern. */
export class Dates {
  readonly #sources: string[];
  readonly #forms: Form[] = [];

  constructor(datepattern: readonly string[]) {
    this.#sources = expandDatePatterns(datepattern);
    // Merlon's own forms are compiled when a line first needs them. A site's may be wrong, which must show now.
    if (datepattern.some((line) => !/^\{[^}]+\}$/.test(line))) this.#forms = this.#sources.map(formOf);
  }

  /** The first form that fits at the line's start wins. Failing that, the stamp that stands first. */
  find(line: string, engine: Engine): Stamp | undefined {
    const opensWithWord = isLetterOrDigit(line.charCodeAt(0));
    let best: Stamp | undefined;
    for (let index = 0; index < this.#sources.length; index++) {
      const form = (this.#forms[index] ??= formOf(this.#sources[index]!));
      const { regex } = form;
      if (regex.isAnchored) {
        const end = regex.reach(line, engine);
        if (end < 0) continue;
        if (form.isBare && opensWithWord) return { line, start: 0, end, form, engine };
      }
      const span = regex.locate(line, engine)?.[form.stamp];
      if (span && (regex.isAnchored || !best || span[0] < best.start))
        best = { line, start: span[0], end: span[1], form, engine };
      if (span && regex.isAnchored) break;
    }
    return best;
  }
}

function isLetterOrDigit(code: number): boolean {
  return (code >= 48 && code <= 57) || ((code | 32) >= 97 && (code | 32) <= 122);
}

function formOf(source: string): Form {
  const regex = new PythonRegex(source);
  const { root, names } = regex.syntax;
  const last = root.type === 'sequence' ? root.parts.findLast((part) => widthOf(part)[1] > 0) : root;
  const isBare = opensWithStamp(source) && last?.type === 'group' && names[last.index] === 'stamp';
  return { regex, isBare, stamp: regex.numbersOf(/^stamp$/)[0]! };
}
