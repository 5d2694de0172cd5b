import { spawn } from 'node:child_process';
import { codeOf, formatDuration, ProgramError, SECOND } from '@merlon/core';

const PATIENCE = 10 * SECOND;
/** It gets a second more for this many characters of input: about 10,000 entries. */
const INPUT_A_SECOND = 300_000;
const MOST_OUTPUT = 200 * 2 ** 20;
// Cron, and su without a dash, leave the system's folders out.
const MORE_PATH = ['/usr/local/sbin', '/usr/sbin', '/sbin', '/usr/bin', '/bin'];

/**
 * Runs a firewall's program, as `runProgram` would. That loads execa, which would be a fifth of an idle daemon's
 * memory. This also gives up at its deadline, whether or not the program, and all that it started, can be killed.
 */
export function runTool(
  program: string,
  args: readonly string[],
  { lines, signal }: { lines?: readonly string[]; signal?: AbortSignal } = {},
): Promise<string> {
  const input = lines ? `${lines.join('\n')}\n` : '';
  const patience = PATIENCE + Math.floor(input.length / INPUT_A_SECOND) * SECOND;
  const env = { ...process.env, LC_ALL: 'C', PATH: [process.env.PATH, ...MORE_PATH].filter(Boolean).join(':') };
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const child = spawn(program, args, { env, detached: true });
    const said = { stdout: '', stderr: '' };
    const end = (failure?: string, exitCode?: number): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
      if (failure === undefined) resolve(said.stdout);
      else reject(new ProgramError(`${program} ${failure}`, exitCode, said.stdout, said.stderr));
    };
    const giveUp = (failure: string): void => {
      end(failure);
      try {
        process.kill(-child.pid!, 'SIGKILL');
      } catch {
        // It has just ended.
      }
      for (const stream of child.stdio) stream?.destroy();
      child.unref();
    };
    const abort = (): void => giveUp('was called off');
    const timer = setTimeout(giveUp, patience, `did not finish within ${formatDuration(patience)}`);
    signal?.addEventListener('abort', abort);

    child.on('error', (error) => end(codeOf(error) === 'ENOENT' ? 'is not installed' : `failed: ${error.message}`));
    child.on('close', (code, killer) => {
      const words = said.stderr.trim().split('\n', 1)[0]!.slice(0, 300) || `it ended with ${code ?? killer}`;
      end(code === 0 ? undefined : `failed: ${words}`, code ?? undefined);
    });
    // With no file descriptor left there are no streams, and `error` follows.
    if (!child.stdin) return;
    for (const name of ['stdout', 'stderr'] as const) {
      child[name].setEncoding('utf8').on('data', (text: string) => {
        if ((said[name] += text).length > MOST_OUTPUT) giveUp('printed over 200 MB');
      });
    }
    // If it stops reading, its exit code tells why.
    child.stdin.on('error', () => {}).end(input);
  });
}
