// The prober and what answers it keep to the last core. Behind a daemon on the same one, they would time its whole turn
// and not the block.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';

const PROBER = fileURLToPath(new URL('prober.js', import.meta.url));
const ECHO =
  "const s = require('dgram').createSocket('udp4').on('message', (m, { port, address }) => s.send(m, port, address)).bind(7)";
const LAST_CORE = availableParallelism() - 1;
const ON_LAST_CORE = ['--cpu-list', `${LAST_CORE}`, process.execPath];

export function startEcho(host) {
  host.spawn('taskset', [...ON_LAST_CORE, '-e', ECHO]);
}

/** See prober.js. `onWatching` is called as it begins to watch. */
export async function probe(host, log, { onWatching, ...settings }) {
  const prober = host.spawn('taskset', [...ON_LAST_CORE, PROBER, log, JSON.stringify(settings)]);
  if (onWatching) prober.stderr.once('data', onWatching);
  const { failed, stdout, all } = await prober;
  if (failed) throw new Error(`The prober failed: ${all}`);
  return JSON.parse(stdout);
}

/** Moves these processes, and all below them, to the other cores. */
export function keepOffLastCore(processes) {
  const childrenOf = (pid) =>
    readdirSync(`/proc/${pid}/task`).flatMap(
      (thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, 'latin1').match(/\d+/g) ?? [],
    );
  const move = (pid) => {
    try {
      execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', `0-${Math.max(0, LAST_CORE - 1)}`, `${pid}`]);
      childrenOf(pid).forEach(move);
    } catch (error) {
      if (existsSync(`/proc/${pid}`)) throw error;
    }
  };
  for (const { pid } of processes) move(pid);
}
