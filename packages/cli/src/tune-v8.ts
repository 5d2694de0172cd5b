const MB = 2 ** 20;
const SMALL_HEAP = 28 * MB;
const CHUNKS_BETWEEN_LOOKS = 4;
const CHUNKS_TO_SETTLE = 128;

const kept: object[] = [];
let chunks = 0;
let heapCeiling = Infinity;
let collectAgainAt = Infinity;
let collect: (() => void) | undefined;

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
  // Each time that V8 decides to make some objects old from the start, it throws away the code that makes them.
  setFlags('--no-allocation-site-pretenuring');
}

/** Once glibc has freed a block this large, it stops handing the compiler's memory back after each function. */
export function keepFreedMemory(): void {
  Buffer.allocUnsafeSlow(8 * MB);
}

/** Call this after each chunk of a long scan. Not sooner, since Node's own modules load slower once a flag is set. */
export function tendLongScan(): void {
  if (chunks++ === 0) prepareForLongScan();
  else if (chunks % CHUNKS_BETWEEN_LOOKS === 0) keepHeapLevel();
}

// A scan of a million lines lasts about as long as V8 takes to optimise it, and fresh memory costs it more than collecting does.
function prepareForLongScan(): void {
  heapCeiling = ceilingOver(oldHeapSize());
  // A version that lacks a flag says so on standard error, so each gets only those that were tried on it.
  const { v8 } = process.versions;
  // Keep the young heap as it is. Under Node 24 it would take 50 MB more.
  if (parseInt(v8) <= 13) setFlags('--semi-space-growth-factor=1');
  if (!v8.startsWith('11.3.')) return;
  // Optimise long functions as soon as short ones, and in smaller pieces.
  setFlags('--bytecode-size-allowance-per-tick=1000');
  setFlags('--max-inlined-bytecode-size-cumulative=400 --no-turbo-loop-peeling');
  // Collect on this thread, in one go.
  setFlags('--no-parallel-scavenge --no-incremental-marking --no-concurrent-array-buffer-sweeping');
  if (process.platform === 'linux') lowerOtherThreads();
  // Otherwise Node first waits for the compiler, and takes the heap apart. With no code yet the scan hung, as Node will say.
  process.once('beforeExit', () => process.exitCode !== undefined && process.exit());
}

// Left to itself V8 lets up to 50 MB of garbage gather, and a longer scan meets a higher peak.
function keepHeapLevel(): void {
  const hasGrown = oldHeapSize() >= heapCeiling;
  if (!hasGrown && chunks < collectAgainAt) return;
  if (!collect) setFlags('--expose-gc');
  (collect ??= process.getBuiltinModule('node:vm').runInNewContext('gc') as () => void)();
  heapCeiling = ceilingOver(oldHeapSize());
  // Much of what is alive while tables grow is dead soon after, and would leave the ceiling too high.
  collectAgainAt = hasGrown && heapCeiling > SMALL_HEAP ? chunks + CHUNKS_TO_SETTLE : Infinity;
}

// A small heap needs no collecting, nor does a large list that was just loaded.
function ceilingOver(size: number): number {
  return Math.max(SMALL_HEAP, size * 1.125);
}

// With the buffers that it holds. The young heap empties itself, and in later versions is large enough to pass any ceiling.
function oldHeapSize(): number {
  const v8 = process.getBuiltinModule('node:v8');
  const old = v8.getHeapSpaceStatistics().filter((space) => !space.space_name.startsWith('new_'));
  return old.reduce((sum, space) => sum + space.space_used_size, v8.getHeapStatistics().external_memory);
}

// V8 compiles on four threads whatever the machine, and on a small one they would push the scan itself aside.
function lowerOtherThreads(): void {
  const { availableParallelism, getPriority, setPriority } = process.getBuiltinModule('node:os');
  // On a single core they would hardly get a turn.
  if (availableParallelism() === 1) return;
  try {
    for (const thread of process.getBuiltinModule('node:fs').readdirSync('/proc/self/task').map(Number))
      if (thread !== process.pid) setPriority(thread, Math.min(19, getPriority() + 10));
  } catch {
    // With no /proc, or in a sandbox that forbids it, the scan is only a little slower.
  }
}

// V8's threads may be at work, and some flags crash them by changing: max-inlined-bytecode-size does, in 1 run of 75.
function setFlags(flags: string): void {
  process.getBuiltinModule('node:v8').setFlagsFromString(flags);
}
