import { createContext, Script } from 'node:vm';
import { codeOf } from '@merlon/core';

let runner: { script: Script; context: { work?: () => void } } | undefined;

/**
 * Runs `work`, and says whether it ended within `limit`. Nothing else can stop a RegExp that is backtracking.
 * It may be cut off between any two statements, with no `finally` run.
 */
export function runWithin(limit: number, work: () => void): boolean {
  const { script, context } = (runner ??= { script: new Script('work()'), context: createContext({}) });
  context.work = work;
  try {
    script.runInContext(context, { timeout: limit });
    return true;
  } catch (error) {
    if (codeOf(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT' || error instanceof RangeError) return false;
    throw error;
  } finally {
    context.work = undefined;
  }
}
