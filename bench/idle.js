import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { crowdsecAsShipped } from './support/crowdsec.js';
import { atOnce, MERLONS, NEEDS, PEERS } from './support/daemons.js';
import { each } from './support/firewall-rows.js';

const [SETTLING, WATCHED] = [20_000, 60_000];
/** The kernel's unit for the time of children, in milliseconds. */
const TICK = 10;

export default {
  order: 2.3,
  title: 'An idle daemon',
  method: `Set up as above, all at the same time, and each with one ban in force. After 20 s, when V8 has tidied up after the start, they are watched for 60 s. Memory is the
resident size of all their processes at the end. Processor time includes the programs that they ran meanwhile.
CrowdSec's bouncer asks every 10 s here, as shipped.`,
  ...NEEDS,
  async run() {
    const daemons = { sshguard: PEERS['sshguard with ipset'], fail2ban: PEERS.fail2ban, CrowdSec: crowdsecAsShipped };
    const [merlons, peers] = await Promise.all([atOnce(MERLONS, measure), atOnce(daemons, measure)]);
    const row = (what, figure, show, target, met) => ({
      what,
      merlon: each(merlons, (result) => show(result[figure])),
      peers: each(peers, (result) => show(result[figure])),
      target,
      met: Object.values(merlons).every((result) => met(result[figure])),
    });
    return [
      row(
        'memory',
        'megabytes',
        (size) => `${size.toFixed(0)} MB`,
        '75 MB',
        (size) => size <= 75,
      ),
      row(
        'share of a core',
        'percent',
        (share) => `${share.toFixed(2)}%`,
        'under 0.5%',
        (share) => share < 0.5,
      ),
    ];
  },
};

async function measure({ start, probe }) {
  const roots = (await start()).map(({ pid }) => pid);
  await Promise.all([setTimeout(SETTLING), setTimeout(2000).then(() => probe({ crowd: 1, patience: 5000 }))]);
  const before = usageOf(roots);
  await setTimeout(WATCHED);
  const { time, megabytes } = usageOf(roots);
  return { megabytes, percent: (100 * (time - before.time)) / WATCHED };
}

/** Of these processes and all below them. */
function usageOf(pids) {
  const usage = { time: 0, megabytes: 0 };
  const stats = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => [Number(pid), read(`${pid}/stat`).split(') ').at(-1).split(' ').map(Number)]);
  const add = ([pid, fields]) => {
    usage.time += TICK * (fields[13] + fields[14]);
    usage.megabytes += Number(/^VmRSS:\s+(\d+)/m.exec(read(`${pid}/status`))?.[1] ?? 0) / 1024;
    for (const thread of readdirSync(`/proc/${pid}/task`))
      usage.time += parseInt(read(`${pid}/task/${thread}/schedstat`) || '0') / 1e6;
    stats.filter(([, [, parent]]) => parent === pid).forEach(add);
  };
  stats.filter(([pid]) => pids.includes(pid)).forEach(add);
  return usage;
}

function read(path) {
  try {
    return readFileSync(`/proc/${path}`, 'latin1');
  } catch {
    return '';
  }
}
