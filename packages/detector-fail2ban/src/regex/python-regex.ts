import { initialsOf, isAnchored, literalsOf } from './literals.js';
import { parsePython } from './parse.js';
import { requireModestSize } from './program.js';
import { Stepper } from './stepper.js';
import type { Syntax } from './syntax.js';
import { differsInJavaScript, translate, type Translation } from './translate.js';

/** `latin1` is quickest and for Latin-1 text only. `counted` is slow, and throws `TooSlow` rather than stall. */
export type Engine = 'latin1' | 'unicode' | 'counted';

/** The text of each group. Read it with `numbersOf`. */
export type Groups = readonly (string | undefined)[];

export type Spans = readonly (readonly [start: number, end: number] | undefined)[];

/** A regular expression in Python's syntax, with Python's meaning. */
export class PythonRegex {
  readonly syntax: Syntax;
  readonly isAnchored: boolean;
  /** Every text that it matches holds one of these. */
  readonly literals: string[] | undefined;
  /** Every text that it matches starts with one of these. */
  readonly initials: number[] | undefined;
  /** Each named group, and where it is in `Groups`. */
  readonly named: [name: string, number: number][];
  readonly #isCountedOnly: boolean;
  readonly #latin1: Translation;
  #unicode: RegExp | undefined;
  #stepper: Stepper | undefined;
  #sticky: RegExp | undefined;
  readonly #indexed: Partial<Record<Engine, RegExp>> = {};

  constructor(source: string, flags = '') {
    const { root } = (this.syntax = parsePython(source, flags));
    requireModestSize(root);
    this.isAnchored = isAnchored(root);
    this.literals = literalsOf(root);
    this.initials = this.isAnchored ? initialsOf(root) : undefined;
    this.#isCountedOnly = differsInJavaScript(this.syntax);
    this.#latin1 = translate(this.syntax, false);
    this.named = this.syntax.names.flatMap((name, index) => (name ? [[name, this.#latin1.numbers[index]!]] : []));
  }

  /** Where the groups with such a name are in `Groups`. */
  numbersOf(name: RegExp): number[] {
    return this.named.flatMap(([own, number]) => (name.test(own) ? number : []));
  }

  search(text: string, engine: Engine): Groups | null {
    // An anchored pattern fails sooner than a text is searched.
    if ((!this.isAnchored || engine === 'counted') && this.#lacksLiterals(text)) return null;
    if (engine === 'counted' || this.#isCountedOnly) return this.#count(text);
    if (engine === 'latin1') return this.#latin1.regex.exec(text);
    return (this.#unicode ??= this.#translated(engine, '')).exec(text);
  }

  /** For an anchored pattern: where its match ends, or -1. It is quicker than `search`. */
  reach(text: string, engine: Engine): number {
    if (engine !== 'latin1' || this.#isCountedOnly) return this.search(text, engine)?.[0]!.length ?? -1;
    const regex = (this.#sticky ??= new RegExp(translate({ ...this.syntax, names: [] }, false).regex, 'y'));
    regex.lastIndex = 0;
    return regex.test(text) ? regex.lastIndex : -1;
  }

  /** The start and end of each group, in the order of `Groups`. */
  locate(text: string, engine: Engine): Spans | undefined {
    if (engine !== 'counted' && !this.#isCountedOnly) {
      const regex = (this.#indexed[engine] ??= this.#translated(engine, 'd'));
      return regex.exec(text)?.indices;
    }
    const slots = (this.#stepper ??= new Stepper(this.syntax)).search(text, this.isAnchored);
    if (!slots) return undefined;
    const spans: [number, number][] = [];
    this.#latin1.numbers.forEach((number, index) => {
      if (slots[index * 2 + 1]! >= 0) spans[number] = [slots[index * 2]!, slots[index * 2 + 1]!];
    });
    return spans;
  }

  #translated(engine: Engine, flags: string): RegExp {
    const { regex } = translate(this.syntax, engine === 'unicode');
    return new RegExp(regex, regex.flags + flags);
  }

  #lacksLiterals(text: string): boolean {
    if (!this.literals) return false;
    for (const literal of this.literals) if (text.includes(literal)) return false;
    return true;
  }

  #count(text: string): Groups | null {
    return this.locate(text, 'counted')?.map((span) => span && text.slice(...span)) ?? null;
  }
}
