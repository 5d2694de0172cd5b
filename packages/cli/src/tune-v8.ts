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
  process.getBuiltinModule('node:v8').setFlagsFromString('--heap-growing-percent=25');
}
