import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { createLab, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { isolateSystem } from '../test/support/system.js';
import { DAEMONS } from './support/daemons.js';
import { duration, inTempFolder, median, ratio } from './support/measure.js';
import { ECHO, PROBER } from './support/probing.js';

export default {
  order: 2,
  title: 'From log line to blocked packet',
  method: `Each daemon runs in a network namespace, follows one file, bans on the fifth failure and drops with nftables. A client in
another namespace appends the lines, and sends a UDP packet from the attacker's address about every millisecond until
one gets no answer. The median is over 21 attackers. For the crowd, 25,000 lines are appended in one write, and the
time includes a last round in which every address is tried.`,
  needs: { root: true, programs: [...LAB_PROGRAMS, 'nft', 'ipset', 'iptables', 'sshguard', 'fail2ban-server'] },
  packages: ['nftables', 'ipset', 'iptables', 'sshguard', 'fail2ban', 'python3-pyinotify'],
  async run() {
    const results = {};
    for (const [name, start] of Object.entries(DAEMONS)) results[name] = await measure(start);
    const { merlon, 'merlon with ipset': ipset, sshguard, fail2ban } = results;
    const row = (what, figure) => ({
      what,
      merlon: `${duration(merlon[figure])} (with ipset ${duration(ipset[figure])})`,
      peers: Object.entries({ sshguard, fail2ban })
        .map(([name, peer]) => `${name} ${duration(peer[figure])} (${ratio(peer[figure] / merlon[figure])})`)
        .join('; '),
    });
    return [
      { ...row('one attacker, median', 'latency'), target: '25 ms', met: merlon.latency <= 25 },
      { ...row('5,000 attackers at once', 'burst'), target: '5x sshguard', met: sshguard.burst / merlon.burst >= 5 },
    ];
  },
};

function measure(start) {
  return inTempFolder(async (folder) => {
    const lab = await createLab();
    try {
      const log = join(await isolateSystem(lab.server, folder), 'auth.log');
      writeFileSync(log, '');
      lab.server.spawn(process.execPath, ['-e', ECHO]);
      await start(lab.server, folder, log);
      await setTimeout(1500);
      const { latencies, burst } = JSON.parse(await lab.world.run(process.execPath, [PROBER, log, '21', '5000']));
      return { latency: median(latencies), burst };
    } finally {
      await lab.close();
    }
  });
}
