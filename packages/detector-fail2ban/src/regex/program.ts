import { UsageError } from '@merlon/core';
import { allOf, widthOf, type CharSet, type Node, type Place, type Syntax } from './syntax.js';
import { setSource } from './translate.js';

const MOST_STEPS = 200_000;

type Test = (code: number) => boolean;

/** One step of a pattern, as `Stepper` runs it. */
export type Step =
  | { op: 'take'; test: Test; next: Step }
  | { op: 'place'; place: Place; isWord: Test; next: Step }
  /** Tries `next`, and then `other`. `id` numbers the forks whose failure may be remembered. */
  | { op: 'fork'; id: number; next: Step; other: Step }
  | { op: 'save'; slot: number; next: Step }
  /** Ends a turn of a loop. One that took nothing leaves by `other`. */
  | { op: 'turn'; slot: number; next: Step; other: Step }
  | { op: 'look'; body: Step; back: number; negated: boolean; keeps: boolean; next: Step }
  | { op: 'reference'; index: number; anyCase: boolean; next: Step }
  | { op: 'condition'; index: number; next: Step; other: Step }
  | { op: 'done' };

export interface Program {
  first: Step;
  slots: number;
  forks: number;
  /** The groups that conditions ask about. */
  conditions: number[];
}

/** Throws if counts such as `{1000}` would unroll it into too many steps. */
export function requireModestSize(root: Node): void {
  const sizeOf = (node: Node): number => {
    if (node.type === 'repeat') return (sizeOf(node.body) + 2) * (node.max === Infinity ? node.min + 1 : node.max);
    return 'parts' in node
      ? node.parts.reduce((sum, part) => sum + sizeOf(part), 1)
      : 'body' in node
        ? 2 + sizeOf(node.body)
        : 1;
  };
  if (!(sizeOf(root) <= MOST_STEPS)) throw new UsageError('its counts are too large. Write + or * in their place.');
}

export function compile({ root, names }: Syntax): Program {
  const all = allOf(root);
  const conditions = [...new Set(all.flatMap((node) => (node.type === 'condition' ? node.index : [])))];
  const tests = new Map<string, Test>();
  let slots = names.length * 2;
  let forks = 0;
  // Within these, what follows from a fork depends on more than its place in the text.
  let unsure = conditions.length > 4 || all.some(({ type }) => type === 'reference') ? 1 : 0;

  const fork = (next: Step, other: Step, swap = false): Step & { op: 'fork' } => {
    return { op: 'fork', id: unsure > 0 ? -1 : forks++, next: swap ? other : next, other: swap ? next : other };
  };

  function inner(node: Node, next: Step): Step {
    unsure++;
    const step = build(node, next);
    unsure--;
    return step;
  }

  function testOf(set: CharSet): Test {
    const source = setSource(set, true);
    return tests.get(source) ?? tests.set(source, tester(source)).get(source)!;
  }

  function turn(body: Node, again: Step, exit: Step): Step {
    if (widthOf(body)[0] > 0) return build(body, again);
    const slot = slots++;
    return { op: 'save', slot, next: inner(body, { op: 'turn', slot, next: again, other: exit }) };
  }

  function repeat({ body, min, max, lazy }: Node & { type: 'repeat' }, exit: Step): Step {
    let step = exit;
    if (max === Infinity) {
      const loop = (step = fork(exit, exit));
      loop[lazy ? 'other' : 'next'] = turn(body, loop, exit);
    } else {
      for (let count = min; count < max; count++) step = fork(turn(body, step, exit), exit, lazy);
    }
    for (let count = 0; count < min; count++) step = build(body, step);
    return step;
  }

  function build(node: Node, next: Step): Step {
    switch (node.type) {
      case 'char':
        return { op: 'take', test: (code) => code === node.code, next };
      case 'set':
        return { op: 'take', test: testOf(node), next };
      case 'place': {
        const isWord = testOf({ type: 'set', ranges: [], categories: ['w'], negated: false, ascii: node.ascii });
        return { op: 'place', place: node.place, isWord, next };
      }
      case 'sequence':
        return node.parts.reduceRight((after, part) => build(part, after), next);
      case 'choice':
        return node.parts.map((part) => build(part, next)).reduceRight((other, step) => fork(step, other));
      case 'group':
        return {
          op: 'save',
          slot: node.index * 2,
          next: build(node.body, { op: 'save', slot: node.index * 2 + 1, next }),
        };
      case 'repeat':
        return repeat(node, next);
      case 'look': {
        const back = node.behind ? widthOf(node.body)[0] : 0;
        return { op: 'look', body: inner(node.body, { op: 'done' }), back, negated: node.negated, keeps: false, next };
      }
      case 'atomic':
        return { op: 'look', body: inner(node.body, { op: 'done' }), back: 0, negated: false, keeps: true, next };
      case 'reference':
        return { op: 'reference', index: node.index, anyCase: node.anyCase, next };
      case 'condition':
        return {
          op: 'condition',
          index: node.index,
          next: build(node.parts[0], next),
          other: build(node.parts[1], next),
        };
    }
  }

  const first = build({ type: 'group', index: 0, body: root }, { op: 'done' });
  return { first, slots, forks, conditions };
}

function tester(source: string): Test {
  const regex = new RegExp(source, 'u');
  const known: (boolean | undefined)[] = new Array<undefined>(256);
  return (code) =>
    code < 256 ? (known[code] ??= regex.test(String.fromCharCode(code))) : regex.test(String.fromCodePoint(code));
}
