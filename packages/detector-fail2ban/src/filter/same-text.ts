/** For slices of a chunk, which `===` would leave V8's compiled code to compare. */
export function isSameText(a: string, b: string | undefined): boolean {
  return a.length === b?.length && a.includes(b);
}
