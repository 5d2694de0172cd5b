import { setTimeout } from 'node:timers/promises';
import { inTurn, MERLONS, NEEDS, PEERS } from './support/daemons.js';
import { each, percentile } from './support/firewall-rows.js';
import { duration } from './support/measure.js';

const PATIENCE = 2000;

export default {
  order: 2,
  title: 'From log line to blocked packet',
  method: `Each daemon runs in a network namespace, follows one file and bans on the fifth failure. A client in another
namespace appends that line, and sends a UDP packet from the attacker's address about every 0.3 ms until one gets no
answer. The median is over 41 attackers, 40 ms apart. The 99th percentile is over 200, 12 ms apart, among lines of sshd,
cron, systemd and postfix that are no offence. fail2ban and CrowdSec drop with nftables. CrowdSec runs offline, with only
its sshd parser, and its bouncer asks every 100 ms in place of every 10 s. Its packages are downloaded and unpacked, never installed.`,
  ...NEEDS,
  async run() {
    const [merlons, peers] = [await inTurn(MERLONS, measure), await inTurn(PEERS, measure)];
    const row = (what, figure) => {
      const show = (result) => (result[figure] === Infinity ? `over ${PATIENCE / 1000} s` : duration(result[figure]));
      return { what, merlon: each(merlons, show), peers: each(peers, show) };
    };
    const worst = (figure) => Math.max(...Object.values(merlons).map((result) => result[figure]));
    const sshguard = Math.min(peers['sshguard with nftables'].median, peers['sshguard with ipset'].median);
    return [
      { ...row('one attacker, median', 'median'), target: 'the quicker sshguard', met: worst('median') <= sshguard },
      { ...row('p99, among 100,000 other lines a second', 'p99'), target: '100 ms', met: worst('p99') <= 100 },
    ];
  },
};

async function measure({ start, probe }) {
  await start();
  await setTimeout(500);
  const quiet = await probe({ singles: 41, gap: 40, patience: PATIENCE });
  const busy = await probe({ singles: 200, gap: 12, patience: PATIENCE, noise: 100_000, first: 100 });
  return { median: percentile(quiet.latencies, 0.5), p99: percentile(busy.latencies, 0.99) };
}
