import type { Node } from './syntax.js';

const MOST_LITERALS = 200;
const SHORTEST = 3;

/** Texts of which every match holds one; or none, if there are no such texts worth looking for. */
export function literalsOf(root: Node): string[] | undefined {
  const found = required(root);
  return shortestOf(found) >= SHORTEST ? found : undefined;
}

/** Whether it can match only at the start of the text, or with `orLine` at that of a line. */
export function isAnchored(node: Node, orLine = false): boolean {
  if (node.type === 'place') return node.place === 'start' || (orLine && node.place === 'line-start');
  if (node.type === 'choice') return node.parts.every((part) => isAnchored(part, orLine));
  const first = flatten(node)[0];
  return first !== undefined && first !== node && isAnchored(first, orLine);
}

/** The characters of which one starts every match of an anchored pattern, where that is plain to see. */
export function initialsOf(node: Node): number[] | undefined {
  const first = flatten(node).find(({ type }) => type !== 'place');
  if (first?.type === 'char') return [first.code];
  if (first?.type === 'set' && !first.negated && first.categories.length === 0)
    return first.ranges.every(([from, to]) => from === to) ? first.ranges.map(([code]) => code) : undefined;
  const each = first?.type === 'choice' ? first.parts.map(initialsOf) : [undefined];
  return each.every((initials) => initials !== undefined) ? each.flat() : undefined;
}

/** What must match one after the other, without the groups around it. */
export function flatten(node: Node, parts: Node[] = []): Node[] {
  if (node.type === 'group' || node.type === 'atomic') flatten(node.body, parts);
  else if (node.type === 'sequence') for (const part of node.parts) flatten(part, parts);
  else parts.push(node);
  return parts;
}

function required(node: Node): string[] {
  const candidates: string[][] = [];
  let run = '';
  for (const part of flatten(node)) {
    if (part.type !== 'char') candidates.push([run], requiredOfPart(part));
    run = part.type === 'char' ? run + String.fromCodePoint(part.code) : '';
  }
  return [...candidates, [run]].reduce((best, found) => (worthOf(found) > worthOf(best) ? found : best), []);
}

function requiredOfPart(part: Node): string[] {
  if (part.type === 'repeat') return part.min > 0 ? required(part.body) : [];
  if (part.type !== 'choice' && part.type !== 'condition') return [];
  const each = part.parts.map(required);
  return each.every(({ length }) => length > 0) && each.flat().length <= MOST_LITERALS ? [...new Set(each.flat())] : [];
}

function shortestOf(literals: string[]): number {
  return literals.length > 0 ? Math.min(...literals.map(({ length }) => length)) : 0;
}

function worthOf(literals: string[]): number {
  return shortestOf(literals) / Math.sqrt(literals.length || 1);
}
