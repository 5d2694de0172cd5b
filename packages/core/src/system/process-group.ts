import type { ChildProcess, IOType } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { codeOf, messageOf } from '../errors.js';
import { printable } from '../text/hostile.js';
import { SECOND } from '../time/duration.js';

const GRACE = 2 * SECOND;
const LOOK_EVERY = 20;
const MOST_COMPLAINT = 2000;
const LAST_WORDS = 300;

const START_FAILURES: Record<string, string> = {
  ENOENT: 'it was not found. Install it, or give its full path. Each argument is a list item of its own.',
  EACCES: 'permission denied. Make it executable for the user that runs Merlon.',
};

/** A site's program, run with no shell, and all that it starts. */
export class ProcessGroup {
  readonly leader: ChildProcess;
  #isDrained = false;
  #complaint = '';

  constructor(
    [program, ...args]: readonly string[],
    { cwd, stdin = 'ignore', stdout = 'pipe' }: { cwd: string; stdin?: IOType; stdout?: IOType },
  ) {
    const { spawn } = process.getBuiltinModule('node:child_process');
    this.leader = spawn(program!, args, { cwd, detached: true, stdio: [stdin, stdout, 'pipe'] });
    this.leader.on('close', () => (this.#isDrained = true));
    this.leader.stderr?.on('data', (chunk: Buffer) => {
      this.#complaint = (this.#complaint + chunk.toString()).slice(-MOST_COMPLAINT);
    });
  }

  /** Its last line on standard error, safe to show. */
  get lastWords(): string {
    return printable(this.#complaint.trim().split('\n').at(-1)!.slice(0, LAST_WORDS));
  }

  /** Call it at once. It rejects with the cause and the fix if the program cannot be started. */
  async started(): Promise<void> {
    await once(this.leader, 'spawn').catch((error: unknown) => {
      const cause = START_FAILURES[codeOf(error) ?? ''] ?? messageOf(error);
      throw new Error(`${printable(this.leader.spawnfile)} cannot be started: ${cause}`);
    });
  }

  /** Gives how the leader ended. Rejects if the signal aborts first. */
  async ending(signal: AbortSignal): Promise<string> {
    const [code, killer] = (await once(this.leader, 'exit', { signal })) as [number | null, string | null];
    return killer ? `was killed by ${killer}` : `ended with status ${code}`;
  }

  /** Ends whatever is left, and lets its last output through. */
  async end(): Promise<void> {
    let isAlive = this.#signal('SIGTERM');
    for (let waited = 0; waited < GRACE && (isAlive || !this.#isDrained); waited += LOOK_EVERY) {
      await setTimeout(LOOK_EVERY);
      // Once the group is gone, its id may become another's.
      isAlive &&= this.#signal(0);
    }
    if (isAlive) this.kill();
    // A child that left the group may still hold the pipes.
    for (const stream of this.leader.stdio) stream?.destroy();
  }

  /** Ends all of them at once, with no grace. */
  kill(): void {
    this.#signal('SIGKILL');
  }

  #signal(signal: NodeJS.Signals | 0): boolean {
    try {
      return this.leader.pid !== undefined && process.kill(-this.leader.pid, signal);
    } catch {
      return false;
    }
  }
}
