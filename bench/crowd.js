import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLab, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { execa } from 'execa';
import { LabDaemon, MERLON, waitFor } from '../test/support/merlon.js';
import { duration, inTempFolder, median } from './support/measure.js';
import { stamp } from './support/sshd-log.js';

const ATTACKERS = 1_000_000;

export default {
  order: 1.2,
  title: 'A million attackers',
  method: `Each address fails one login in turn, 1,000 in each second of the log. Whole scans of one round and of ten take
turns; the figures are the median time and the highest peak of three. The peaks of like scans differ by a few megabytes, so
each long one is held against itself: its peak must not rise after the first round. The daemon, with SQLite and nftables, has
one round appended to its log at once. The addresses are IPv4; in the last row each is in an IPv6 /64 of its own. The policy
remembers 100,000 offenders, and counts those that it forgets.`,
  needs: { root: true, programs: [...LAB_PROGRAMS, 'nft', '/usr/bin/time'] },
  packages: ['time', 'nftables'],
  run: () =>
    inTempFolder(async (folder) => {
      const [short, long] = [1, 10].map((rounds) => writeRounds(join(folder, `${rounds}.log`), rounds));
      const turns = [];
      while (turns.length < 3) turns.push([await scan(short, 1), await scan(long, 10, statSync(short).size)]);
      const [one, ten] = [0, 1].map((at) => ({
        time: median(turns.map((turn) => turn[at].time)),
        megabytes: Math.max(...turns.map((turn) => turn[at].megabytes)),
      }));
      const growth = Math.max(...turns.map(([, { megabytes, early }]) => megabytes - early));
      const live = await inTempFolder((own) => peakOfDaemon(own, ipv4));
      const liveIPv6 = await inTempFolder((own) => peakOfDaemon(own, ipv6));
      const figures = ({ time, megabytes }) => `${duration(time)}, ${megabytes.toFixed(0)} MB`;
      return [
        { what: 'scan, a line from each', merlon: figures(one), target: '300 MB', met: one.megabytes <= 300 },
        {
          what: 'scan, ten lines from each',
          merlon: `${figures(ten)} (${(ten.time / one.time).toFixed(1)} times as long; ${growth.toFixed(1)} MB more than after one round)`,
          target: '11 times as long, and no more memory',
          met: ten.time <= 11 * one.time && growth <= 0,
        },
        { what: 'daemon, a line from each', merlon: figures(live), target: '300 MB', met: live.megabytes <= 300 },
        { what: 'the same with IPv6', merlon: figures(liveIPv6), target: '300 MB', met: liveIPv6.megabytes <= 300 },
      ];
    }),
};

function writeRounds(log, rounds) {
  const start = Date.now() - rounds * ATTACKERS;
  for (let at = 0; at < rounds * ATTACKERS; at += 1000)
    appendFileSync(log, failures(ipv4, at % ATTACKERS, 1000, start + at));
  return log;
}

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

/** Gives its time and its peak; and with `bytes`, its peak when it had read that many. */
async function scan(log, rounds, bytes) {
  const started = performance.now();
  const timed = execa('/usr/bin/time', ['-f', '%M', process.execPath, MERLON, 'scan', log]);
  let early;
  if (bytes) {
    const pid = await waitFor('the scan', () =>
      readFileSync(`/proc/${timed.pid}/task/${timed.pid}/children`, 'utf8').trim(),
    );
    await waitFor('one round', () => figureOf(pid, 'io', 'rchar') >= bytes, 300_000);
    early = figureOf(pid, 'status', 'VmHWM') / 1024;
  }
  const { stdout, stderr } = await timed;
  if (!stdout.includes(`Found ${rounds},000,000 failed logins`)) throw new Error('The scan missed lines');
  return { time: performance.now() - started, megabytes: Number(stderr) / 1024, early };
}

function figureOf(pid, file, name) {
  return Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(readFileSync(`/proc/${pid}/${file}`, 'utf8'))[1]);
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
    return { time, megabytes: figureOf(daemon.process.pid, 'status', 'VmHWM') / 1024 };
  } finally {
    await lab.close();
  }
}
