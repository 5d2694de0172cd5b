const kept: object[] = [];

/**
 * Each full collection at a quiet moment frees the shape of `process.nextTick`'s objects. After a few, V8 gives up on
 * that code for good, and it is four times slower: a tenth of an HTTP request. Holding one such object prevents that.
 */
export function keepTicksFast(): void {
  const { createHook } = process.getBuiltinModule('node:async_hooks');
  const hook = createHook({ init: (_id, _type, _trigger, resource: object) => void kept.push(resource) }).enable();
  process.nextTick(() => {});
  hook.disable();
}

/** On a large machine V8 lets its heap grow to four times what is alive. Less costs time while much is being loaded. */
export function keepHeapSmall(): void {
  setFlags('--heap-growing-percent=25');
}

/**
 * A burst finds the daemon's code cold and its young heap small. V8's threads then take the cores from the one that
 * bans, so they get less to do, and the heap grows in one step. Still less inlining would slow hot code, such as the gate.
 */
export function prepareForBursts(): void {
  setFlags('--max-inlined-bytecode-size-cumulative=400 --no-parallel-scavenge --semi-space-growth-factor=16');
}

function setFlags(flags: string): void {
  process.getBuiltinModule('node:v8').setFlagsFromString(flags);
}
