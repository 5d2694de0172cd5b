import { compile, type Program, type Step } from './program.js';
import type { Syntax } from './syntax.js';

const STEPS_AT_LEAST = 50_000;
const STEPS_PER_CHARACTER = 100;
const MOST_REMEMBERED = 2 ** 27;

/** A text took more steps than its length allows. */
export class TooSlow extends Error {}

/**
 * Matches as Python does, one counted step at a time. It never tries the same fork twice at one place, so most
 * patterns that backtrack without end take linear time here. It is many times slower than a RegExp on all others.
 */
export class Stepper {
  readonly #program: Program;
  readonly #groups: number;
  #text = '';
  #slots: number[] = [];
  #tried: Uint8Array | undefined;
  #budget = 0;

  constructor(syntax: Syntax) {
    this.#program = compile(syntax);
    this.#groups = syntax.names.length;
  }

  /** Gives the start and end of each group, with -1 for those that took no part. */
  search(text: string, isAnchored: boolean): number[] | undefined {
    const { first, slots, forks, conditions } = this.#program;
    const states = forks * (text.length + 1) * 2 ** conditions.length;
    this.#tried = states <= MOST_REMEMBERED ? new Uint8Array((states >> 3) + 1) : undefined;
    this.#budget = STEPS_AT_LEAST + STEPS_PER_CHARACTER * text.length;
    this.#text = text;
    this.#slots = new Array<number>(slots).fill(-1);
    try {
      for (let at = 0; at <= (isAnchored ? 0 : text.length); at += text.codePointAt(at)! > 0xffff ? 2 : 1)
        if (this.#run(first, at) >= 0) return this.#slots.slice(0, this.#groups * 2);
      return undefined;
    } finally {
      [this.#text, this.#tried] = ['', undefined];
    }
  }

  /** Gives where the match ends, or -1. */
  #run(first: Step, from: number): number {
    const text = this.#text;
    const slots = this.#slots;
    // In pairs: a step and the place to try it at, or a slot and the value to put back in it.
    const undo: (Step | number)[] = [];
    for (let step: Step | undefined = first, at = from; ;) {
      while (!step) {
        if (undo.length === 0) return -1;
        const value = undo.pop() as number;
        const what = undo.pop()!;
        if (typeof what === 'number') slots[what] = value;
        else [step, at] = [what, value];
      }
      if (--this.#budget < 0) throw new TooSlow();
      switch (step.op) {
        case 'take': {
          const code = text.codePointAt(at);
          step = code !== undefined && step.test(code) ? step.next : undefined;
          at += code! > 0xffff ? 2 : 1;
          break;
        }
        case 'fork':
          if (step.id >= 0 && this.#wasTried(step.id, at)) step = undefined;
          else undo.push(step.other, at);
          step = step?.next;
          break;
        case 'save':
          undo.push(step.slot, slots[step.slot]!);
          slots[step.slot] = at;
          step = step.next;
          break;
        case 'place':
          step = isAt(step, text, at) ? step.next : undefined;
          break;
        case 'turn':
          step = slots[step.slot] === at ? step.other : step.next;
          break;
        case 'condition':
          step = slots[step.index * 2 + 1]! >= 0 ? step.next : step.other;
          break;
        case 'reference': {
          const end: number = slots[step.index * 2 + 1]!;
          const taken: string = text.slice(slots[step.index * 2], end);
          const here: string = text.slice(at, at + taken.length);
          const isSame: boolean = step.anyCase ? here.toLowerCase() === taken.toLowerCase() : here === taken;
          step = end >= 0 && isSame ? step.next : undefined;
          this.#budget -= taken.length >> 4;
          at += taken.length;
          break;
        }
        case 'look': {
          const before = [...slots];
          const start = goBack(text, at, step.back);
          const end: number = start < 0 ? -1 : this.#run(step.body, start);
          if (end >= 0) before.forEach((value, slot) => value !== slots[slot] && undo.push(slot, value));
          this.#budget -= (slots.length + step.back) >> 2;
          if (step.keeps) at = end;
          step = end < 0 === step.negated ? step.next : undefined;
          break;
        }
        case 'done':
          return at;
      }
    }
  }

  #wasTried(fork: number, at: number): boolean {
    const tried = this.#tried;
    if (!tried) return false;
    let state = at * this.#program.forks + fork;
    for (const index of this.#program.conditions) state = state * 2 + Number(this.#slots[index * 2 + 1]! >= 0);
    const before = tried[state >> 3]!;
    return before === (tried[state >> 3] = before | (1 << (state & 7)));
  }
}

function isAt({ place, isWord }: Step & { op: 'place' }, text: string, at: number): boolean {
  if (place === 'start' || place === 'line-start') return at === 0 || (place === 'line-start' && text[at - 1] === '\n');
  if (place === 'end') return at === text.length;
  if (place === 'line-end') return at === text.length || text[at] === '\n';
  if (place === 'last-line-end') return at === text.length || (at === text.length - 1 && text[at] === '\n');
  const [before, after] = [goBack(text, at, 1), at].map((index) => isWord(text.codePointAt(index) ?? 0));
  return (before !== after) === (place === 'boundary');
}

function goBack(text: string, from: number, characters: number): number {
  let at = from;
  for (let left = characters; left > 0 && at >= 0; left--) at -= text.codePointAt(at - 2)! > 0xffff ? 2 : 1;
  return at;
}
