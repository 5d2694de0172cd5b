export type Cancel = () => void;

export interface Clock {
  now(): number;
  /** The delay is time that passes, whatever the clock is set to meanwhile. */
  after(delay: number, run: () => void): Cancel;
  /** Milliseconds from any fixed moment. Unlike `now`, it does not jump when the clock is set. */
  elapsed?(): number;
}

// Node fires a timer at once if it is set for longer than this, about 24.8 days.
const LONGEST_TIMER = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  elapsed: () => performance.now(),
  after(delay, run) {
    let timer: NodeJS.Timeout;
    const wait = (left: number): void => {
      timer = left > LONGEST_TIMER ? setTimeout(wait, LONGEST_TIMER, left - LONGEST_TIMER) : setTimeout(run, left);
    };
    wait(delay);
    return () => clearTimeout(timer);
  },
};

export function every(clock: Clock, interval: number, run: () => void): Cancel {
  const fire = (): void => {
    cancel = clock.after(interval, fire);
    run();
  };
  let cancel = clock.after(interval, fire);
  return () => cancel();
}

/** Resolves after the delay, or as soon as the signal aborts. */
export function sleep(clock: Clock, delay: number, signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      signal.removeEventListener('abort', wake);
      resolve();
    };
    const cancel = clock.after(delay, wake);
    signal.addEventListener('abort', wake);
  });
}

/** Rejects with `message` if the work has not settled in time. */
export async function withDeadline<T>(clock: Clock, delay: number, message: string, work: T | Promise<T>): Promise<T> {
  let cancel: Cancel | undefined;
  const late = new Promise<never>((_, reject) => (cancel = clock.after(delay, () => reject(new Error(message)))));
  try {
    return await Promise.race([work, late]);
  } finally {
    cancel?.();
  }
}
