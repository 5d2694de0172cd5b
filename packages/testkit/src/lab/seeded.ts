/** A copy with a few bytes changed, put in or taken out, for fuzzing a parser. */
export function mutated(original: Buffer, random: (below: number) => number): Buffer {
  let bytes = Buffer.from(original);
  for (let left = 1 + random(4); left > 0; left--) {
    const [at, other, size] = [random(bytes.length), random(bytes.length), random(40)];
    const middles = [[random(256)], [[0, 4, 10, 32, 255][random(5)]!], [], bytes.subarray(other, other + size)];
    const choice = random(middles.length);
    const rest = bytes.subarray(at + (choice < 2 ? 1 : choice === 2 ? size : 0));
    bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(middles[choice]!), rest]);
  }
  return bytes;
}

/** A repeatable stream of whole numbers from 0 up to `below`, for property tests. */
export function seeded(seed: number): (below: number) => number {
  let state = Math.imul(seed, 0x9e3779b1);
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
}
