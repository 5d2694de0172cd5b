export type Range = readonly [first: number, last: number];

/** The letter of `\d`, `\w`, `\s` or one of their opposites. */
export type Category = 'd' | 'D' | 'w' | 'W' | 's' | 'S';

export interface CharSet {
  type: 'set';
  ranges: Range[];
  categories: Category[];
  negated: boolean;
  /** Its categories hold ASCII only. */
  ascii: boolean;
}

export type Place = 'start' | 'end' | 'last-line-end' | 'line-start' | 'line-end' | 'boundary' | 'no-boundary';

/** A part of a regular expression. Flags are already applied. */
export type Node =
  | CharSet
  | { type: 'char'; code: number }
  | { type: 'place'; place: Place; ascii: boolean }
  | { type: 'sequence' | 'choice'; parts: Node[] }
  | { type: 'group'; index: number; body: Node }
  | { type: 'repeat'; min: number; max: number; lazy: boolean; body: Node }
  | { type: 'look'; behind: boolean; negated: boolean; body: Node }
  | { type: 'atomic'; body: Node }
  | { type: 'reference'; index: number; anyCase: boolean }
  | { type: 'condition'; index: number; parts: [yes: Node, no: Node] };

export interface Syntax {
  root: Node;
  /** The name of each group, from 1. */
  names: (string | undefined)[];
}

export function childrenOf(node: Node): Node[] {
  return 'parts' in node ? node.parts : 'body' in node ? [node.body] : [];
}

/** The node and all below it, in the order in which they are written. */
export function allOf(node: Node, found: Node[] = []): Node[] {
  found.push(node);
  for (const child of childrenOf(node)) allOf(child, found);
  return found;
}

/** The fewest and the most characters that it can take. */
export function widthOf(node: Node): Range {
  if (node.type === 'char' || node.type === 'set') return [1, 1];
  if (node.type === 'place' || node.type === 'look') return [0, 0];
  if (node.type === 'reference') return [0, Infinity];
  const widths = childrenOf(node).map(widthOf);
  if (node.type === 'repeat') return [widths[0]![0] * node.min, widths[0]![1] * node.max || 0];
  if (node.type === 'sequence') return widths.reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
  return widths.reduce((a, b) => [Math.min(a[0], b[0]), Math.max(a[1], b[1])]);
}
