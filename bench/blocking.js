import { setTimeout } from 'node:timers/promises';
import { atOnce, inTurn, MERLONS, NEEDS, PEERS } from './support/daemons.js';
import { each, percentile } from './support/firewall-rows.js';
import { duration } from './support/measure.js';
import { keepOffLastCore } from './support/probing.js';

const PATIENCE = 2000;
const QUIET = { singles: 101, gap: 200 };
const BUSY = { singles: 200, gap: 12, noise: 100_000 };

export default {
  order: 2,
  title: 'From log line to blocked packet',
  method: `Each daemon runs in a network namespace, follows one file and bans on the fifth failure. A client in another
namespace appends that line, and sends a UDP packet from the attacker's address about every 0.5 ms until one gets no
answer. The client has one core, and the daemons the others. The median is over 101 attackers, 200 ms apart; Merlon and
sshguard are timed in the same seconds, so that a slow spell of the machine hits both. The 99th percentile is over 200,
12 ms apart, among lines of sshd, cron, systemd and postfix that are no offence. fail2ban and CrowdSec drop with
nftables. CrowdSec runs offline, with only its sshd parser, and its bouncer asks every 100 ms in place of every 10 s.
Its packages are downloaded and unpacked, never installed.`,
  ...NEEDS,
  async run() {
    const { fail2ban, CrowdSec, ...sshguards } = PEERS;
    const medians = {
      ...(await atOnce({ ...MERLONS, ...sshguards }, timeOf(QUIET, 0.5))),
      ...(await inTurn({ fail2ban, CrowdSec }, timeOf({ singles: 41, gap: 40 }, 0.5))),
    };
    const tails = await inTurn({ ...MERLONS, ...PEERS }, timeOf(BUSY, 0.99));
    const show = (time) => (time === Infinity ? `over ${PATIENCE / 1000} s` : duration(time));
    const row = (what, times, target, most) => ({
      what,
      merlon: each(MERLONS, (_, name) => show(times[name])),
      peers: each(PEERS, (_, name) => show(times[name])),
      target,
      met: Object.keys(MERLONS).every((name) => times[name] <= most),
    });
    const sshguard = Math.min(...Object.keys(sshguards).map((name) => medians[name]));
    return [
      row('one attacker, median', medians, 'the quicker sshguard', sshguard),
      row('p99, among 100,000 other lines a second', tails, '100 ms', 100),
    ];
  },
};

function timeOf(attack, share) {
  return async ({ start, probe }) => {
    const processes = await start();
    await setTimeout(500);
    keepOffLastCore(processes);
    return percentile((await probe({ ...attack, patience: PATIENCE })).latencies, share);
  };
}
