import { flatten, isAnchored } from '../regex/literals.js';
import { allOf, type Node } from '../regex/syntax.js';
import { ADDRESS_GROUP, type Pattern } from './pattern.js';

/** Whether its address is tied to neither end of the line, so that one inside a client's own text could be taken. */
export function isLoose({ regex }: Pattern): boolean {
  const { root, names } = regex.syntax;
  const nodes = allOf(root);
  const holdsAddress = (node: Node): boolean => node.type === 'group' && ADDRESS_GROUP.test(names[node.index] ?? '');
  const at = nodes.findIndex(holdsAddress);
  if (at < 0) return false;
  const isFreeBefore = !isAnchored(root, true) || nodes.slice(0, at).some(isCatchAll);
  return isFreeBefore && (!reachesEnd(root) || nodes.slice(at).some(isCatchAll));
}

function isCatchAll(node: Node): boolean {
  if (node.type !== 'repeat' || node.max !== Infinity || node.body.type !== 'set') return false;
  const { negated, categories, ranges } = node.body;
  return negated && categories.length === 0 && ranges.every(([first, last]) => first === 10 && last === 10);
}

function reachesEnd(node: Node): boolean {
  if (node.type === 'place') return node.place.endsWith('end');
  if (node.type === 'choice' || node.type === 'condition') return node.parts.every(reachesEnd);
  const last = flatten(node).at(-1);
  return last !== undefined && last !== node && reachesEnd(last);
}
