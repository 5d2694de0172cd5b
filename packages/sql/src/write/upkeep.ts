import { HOUR, MINUTE, type Context } from '@merlon/core';

/** Purges a minute after the start and then hourly, in short goes. `purge` says whether more is left. */
export function keepPurging(
  { clock, log }: Context,
  purge: (now: number, isFirstGo: boolean) => Promise<boolean>,
): void {
  // A clock that is set ahead by mistake must not cost the history.
  const startedAt = clock.now() - (clock.elapsed?.() ?? NaN);
  const now = (): number =>
    clock.elapsed ? Math.min(clock.now(), Math.floor(startedAt + clock.elapsed())) : clock.now();
  const go = async (isFirstGo: boolean): Promise<void> => {
    // Whatever stops a purge stops commits too, and those tell the operator.
    const isMoreLeft = await purge(now(), isFirstGo).catch((err: unknown) => log.debug({ err }, 'Purge failed'));
    clock.after(isMoreLeft ? 50 : HOUR, () => void go(!isMoreLeft));
  };
  clock.after(MINUTE, () => void go(true));
}
