// Each daemon follows one file, bans on the fifth failure, and drops all traffic. `prepare` writes its config,
// `store` gives it bans while it is stopped, and `start` gives its processes once it is ready.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLab, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { LabDaemon, waitFor } from '../../test/support/merlon.js';
import { isolateSystem, pathIn } from '../../test/support/system.js';
import { crowdsec } from './crowdsec.js';
import { inTempFolder } from './measure.js';
import { probe, startEcho } from './probing.js';

export const NEEDS = {
  needs: {
    root: true,
    programs: [...LAB_PROGRAMS, 'nft', 'ipset', 'iptables', 'ss', 'sshguard', 'fail2ban-server', 'apt-get', 'dpkg'],
  },
  packages: ['nftables', 'ipset', 'iptables', 'sshguard', 'fail2ban', 'python3-pyinotify'],
};

export const MERLONS = { nftables: merlon('blocker-nftables'), ipset: merlon('blocker-ipset') };

export const PEERS = {
  'sshguard with nftables': sshguard('nft-sets'),
  'sshguard with ipset': sshguard('ipset'),
  fail2ban: {
    async prepare(host, folder, log) {
      const jail = [
        '[sshd]',
        'enabled = true',
        'backend = pyinotify',
        `logpath = ${log}`,
        'maxretry = 5',
        'usedns = no',
      ];
      const action = 'action = nftables[type=allports, protocol="tcp,udp", blocktype=drop]';
      writeFileSync(pathIn(host, '/etc/fail2ban/jail.local'), `${[...jail, action].join('\n')}\n`);
      await host.run('mkdir', ['-p', '/run/fail2ban']);
    },
    async store(host, folder, addresses) {
      await stop(await this.start(host));
      const script = `import sqlite3, sys, time
with sqlite3.connect('/var/lib/fail2ban/fail2ban.sqlite3') as db:
  rows = [(address, int(time.time())) for address in sys.stdin.read().split()]
  db.executemany("INSERT INTO bips VALUES (?, 'sshd', ?, 600, 1, '{}')", rows)`;
      await host.run('python3', ['-c', script], { input: addresses.join('\n') });
    },
    async start(host) {
      const server = host.spawn('fail2ban-server', ['-f', 'start']);
      await waitFor('fail2ban', async () => !(await host.spawn('fail2ban-client', ['status', 'sshd'])).failed);
      return [server];
    },
  },
  CrowdSec: crowdsec,
};

/** Runs `work` with a daemon that is set up in a lab of its own, but not started. */
export function inLab(daemon, work) {
  return inTempFolder(async (folder) => {
    const lab = await createLab();
    try {
      const log = join(await isolateSystem(lab.server, folder), 'auth.log');
      writeFileSync(log, '');
      startEcho(lab.server);
      await daemon.prepare(lab.server, folder, log);
      return await work({
        start: () => daemon.start(lab.server, folder),
        store: (addresses) => daemon.store(lab.server, folder, addresses),
        probe: (settings) => probe(lab.world, log, settings),
      });
    } finally {
      await lab.close();
    }
  });
}

/** Gives the results by name. */
export async function inTurn(daemons, work) {
  const results = {};
  for (const [name, daemon] of Object.entries(daemons)) results[name] = await inLab(daemon, work);
  return results;
}

/** The same, with all of them at work at the same time. */
export async function atOnce(daemons, work) {
  const results = Object.entries(daemons).map(async ([name, daemon]) => [name, await inLab(daemon, work)]);
  return Object.fromEntries(await Promise.all(results));
}

export async function stop(processes) {
  for (const child of processes) child.kill();
  await Promise.all(processes);
}

function merlon(blocker) {
  return {
    prepare(host, folder, log) {
      const plugins = { 'source-file': { paths: [log] }, 'detector-logs': { services: ['sshd'] }, [blocker]: {} };
      new LabDaemon(host, folder).configure({ plugins });
    },
    async store(host, folder, addresses) {
      const daemon = await new LabDaemon(host, folder).start();
      writeFileSync(join(folder, 'bans'), addresses.join('\n'));
      const { failed, all } = await daemon.run('ban', '--file', 'bans', '--for', '1h');
      if (failed) throw new Error(all);
      await stop([daemon.process]);
    },
    start: async (host, folder) => [(await new LabDaemon(host, folder).start()).process],
  };
}

function sshguard(backend) {
  const CONFIG = '/etc/sshguard/sshguard.conf';
  return {
    async prepare(host, folder, log) {
      const config = [
        `BACKEND=/usr/libexec/sshguard/sshg-fw-${backend}`,
        `FILES=${log}`,
        'THRESHOLD=50',
        'BLOCK_TIME=600',
      ];
      writeFileSync(pathIn(host, CONFIG), `${config.join('\n')}\n`);
    },
    store(host, folder, addresses) {
      const time = Math.floor(Date.now() / 1000);
      writeFileSync(join(folder, 'blacklist'), addresses.map((address) => `${time}|100|4|${address}\n`).join(''));
      writeFileSync(pathIn(host, CONFIG), `BLACKLIST_FILE=1000:${join(folder, 'blacklist')}\n`, { flag: 'a' });
    },
    async start(host) {
      // It signals its whole process group as it ends, so it gets one of its own.
      const script = host.spawn('setsid', ['sshguard']);
      // With ipset, the rule is the admin's to add.
      const isReady =
        backend === 'ipset'
          ? async () =>
              !(await host.spawn('iptables', '-I INPUT -m set --match-set sshguard4 src -j DROP'.split(' '))).failed
          : async () => (await host.run('nft', ['--terse', 'list', 'ruleset'])).includes('@attackers');
      await waitFor('sshguard', isReady);
      return [script];
    },
  };
}
