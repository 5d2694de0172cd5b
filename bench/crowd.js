import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLab, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { LabDaemon, MERLON, waitFor } from '../test/support/merlon.js';
import { duration, inTempFolder, median, timeProcess } from './support/measure.js';
import { stamp } from './support/sshd-log.js';

const ATTACKERS = 1_000_000;

export default {
  order: 1.2,
  title: 'A million attackers',
  method: `Each address fails one login in turn, 1,000 in each second of the log. The figures for one round are the median time
and the highest peak of three whole scans; ten rounds are scanned once. The daemon, with SQLite and nftables, has one round appended
to its log at once. The addresses are IPv4; in the last row each is in an IPv6 /64 of its own. The policy remembers
100,000 offenders, and counts those that it forgets. A scan has its peak early in the first round, as the policy fills up,
so the two scans differ by chance, either way.`,
  needs: { root: true, programs: [...LAB_PROGRAMS, 'nft', '/usr/bin/time'] },
  packages: ['time', 'nftables'],
  run: () =>
    inTempFolder(async (folder) => {
      const log = join(folder, 'auth.log');
      const start = Date.now() - 10 * ATTACKERS;
      const addRound = (round) => {
        for (let from = 0; from < ATTACKERS; from += 1000)
          appendFileSync(log, failures(ipv4, from, 1000, start + round * ATTACKERS + from));
      };
      const scan = (rounds) => {
        const turn = timeProcess(folder, [process.execPath, MERLON, 'scan', log]);
        if (!turn.output().includes(`Found ${rounds},000,000 failed logins`)) throw new Error('The scan missed lines');
        return turn;
      };
      addRound(0);
      const turns = [1, 1, 1].map(scan);
      const one = {
        time: median(turns.map(({ time }) => time)),
        megabytes: Math.max(...turns.map(({ megabytes }) => megabytes)),
      };
      for (let round = 1; round < 10; round++) addRound(round);
      const ten = scan(10);
      const live = await inTempFolder((own) => peakOfDaemon(own, ipv4));
      const liveIPv6 = await inTempFolder((own) => peakOfDaemon(own, ipv6));
      const figures = ({ time, megabytes }) => `${duration(time)}, ${megabytes.toFixed(0)} MB`;
      return [
        { what: 'scan, a line from each', merlon: figures(one), target: '300 MB', met: one.megabytes <= 300 },
        {
          what: 'scan, ten lines from each',
          merlon: `${figures(ten)} (${(ten.time / one.time).toFixed(1)} times as long)`,
          target: '11 times as long, and no more memory',
          met: ten.time <= 11 * one.time && ten.megabytes <= one.megabytes,
        },
        { what: 'daemon, a line from each', merlon: figures(live), target: '300 MB', met: live.megabytes <= 300 },
        { what: 'the same with IPv6', merlon: figures(liveIPv6), target: '300 MB', met: liveIPv6.megabytes <= 300 },
      ];
    }),
};

/** In 240.0.0.0/4, which no one has. */
function ipv4(index) {
  const bits = 0xf0000000 + index * 251;
  return `${bits >>> 24}.${(bits >> 16) & 255}.${(bits >> 8) & 255}.${bits & 255}`;
}

function ipv6(index) {
  return `2001:db8:${(index >> 16).toString(16)}:${(index & 0xffff).toString(16)}::1`;
}

function failures(addressOf, from, count, time) {
  const head = `${stamp(time)} gate sshd`;
  const line = (index) =>
    `${head}[${index + 1000}]: Failed password for root from ${addressOf(index)} port ${32768 + (index % 28000)} ssh2\n`;
  return Array.from({ length: count }, (_, index) => line(from + index)).join('');
}

async function peakOfDaemon(folder, addressOf) {
  const log = join(folder, 'auth.log');
  const lab = await createLab();
  try {
    writeFileSync(log, '');
    const plugins = { 'source-file': { paths: [log] }, 'detector-logs': {}, 'blocker-nftables': {} };
    const daemon = await new LabDaemon(lab.server, folder, { plugins }).start();
    const started = performance.now();
    for (let from = 0; from < ATTACKERS; from += 10_000)
      appendFileSync(log, failures(addressOf, from, 10_000, Date.now()));
    await waitFor('all lines', async () => (await daemon.json('status')).figures.events === ATTACKERS, 300_000);
    const time = performance.now() - started;
    // It answers once all is committed.
    await daemon.json('why', addressOf(0));
    const peak = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${daemon.process.pid}/status`, 'utf8'))[1];
    return { time, megabytes: peak / 1024 };
  } finally {
    await lab.close();
  }
}
