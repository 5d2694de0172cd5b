import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ADDRESSES, createLab, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { SCATTERED, Traffic } from '../test/floods/support/traffic.js';
import { LabDaemon, waitFor } from '../test/support/merlon.js';
import { duration, inTempFolder, median, ratio } from './support/measure.js';
import { probe, startEcho } from './support/probing.js';

const SAMPLER = fileURLToPath(new URL('support/sampler.js', import.meta.url));
const PORTS = [25, 53, 80, 110, 143, 443, 993, 995];
const VISITS = 400;
const FLOODS = {
  'SYN cookies on, scattered sources': { cookies: 1, from: SCATTERED },
  'SYN cookies off, scattered sources': { cookies: 0, from: SCATTERED },
  "SYN cookies on, sources forged in the client's own /16": { cookies: 1, from: ['198.51.0.0/16'] },
};

export default {
  order: 5,
  title: 'Floods',
  method: `A server in a network namespace holds 100,000 connections from 2,000 addresses. A sample is the median of 9, from the
request to the totals for the default limits; \`ss -nt\` writes to /dev/null. Bans are timed as in "From log line to
blocked packet", with both flood detectors sampling and with neither. For the share that succeeds, a listener with a
backlog of 511 gets 20,000 forged SYNs a second, and from the flood's start a real client tries ${VISITS} exchanges in about
10 s, each with 3 s to finish.`,
  needs: { root: true, programs: [...LAB_PROGRAMS, 'nft', 'ss'] },
  packages: ['nftables', 'iproute2'],
  async run() {
    const { netlink, traffic, proc, ss, sampling, idle } = await inLab(measureTable);
    const spread = (times) => `median ${duration(median(times))}, worst ${duration(Math.max(...times))}`;
    const rows = [
      {
        what: 'one sample of 100,000 sockets',
        merlon: `${duration(netlink)} (watching for a proxy ${duration(traffic)}, from /proc ${duration(proc)})`,
        peers: `ss -nt ${duration(ss)} (${ratio(ss / netlink)})`,
        target: 'faster than ss',
        met: netlink < ss,
      },
      {
        what: 'a ban while they are sampled',
        merlon: spread(sampling),
        peers: `with no sampling: ${spread(idle)}`,
        target: 'median 25 ms',
        met: median(sampling) <= 25,
      },
    ];
    for (const [name, flood] of Object.entries(FLOODS)) {
      const share = (guarded) => inLab((lab, folder) => measureShare(lab, folder, flood, guarded));
      rows.push({
        what: `real connections that succeed: ${name}`,
        merlon: await share(true),
        peers: `without Merlon ${await share(false)}`,
      });
    }
    return rows;
  },
};

function inLab(work) {
  return inTempFolder(async (folder) => {
    const lab = await createLab();
    return work(lab, folder).finally(() => lab.close());
  });
}

async function measureTable(lab, folder) {
  const traffic = new Traffic(lab);
  // A pair of processes for each port, to stay under the limit on open files.
  for (const [index, port] of PORTS.entries()) {
    await traffic.serve({ port });
    await traffic.hold(
      Array.from({ length: 250 }, (_, host) => `198.19.${240 + index}.${host + 1}`),
      50,
      { port },
    );
  }
  const times = JSON.parse(await lab.server.run(process.execPath, [SAMPLER, '100000']));

  startEcho(lab.server);
  const timeBans = async (name, detectors) => {
    const log = join(folder, `${name}.log`);
    writeFileSync(log, '');
    const plugins = { 'source-file': { paths: [log] }, 'detector-logs': {}, 'blocker-nftables': {}, ...detectors };
    const daemon = await new LabDaemon(lab.server, folder, { stateDir: name, plugins }).start();
    const { latencies } = await probe(lab.world, log, { singles: 41 });
    await daemon.kill('SIGTERM');
    return latencies;
  };
  // The benchmark's own load must not tighten the limits and thin the table out.
  const detectors = { 'detector-proc-tcp': { highLoad: { established: 50 } }, 'detector-synflood': {} };
  return { ...times, sampling: await timeBans('sampling', detectors), idle: await timeBans('idle', {}) };
}

async function measureShare(lab, folder, { cookies, from }, guarded) {
  const traffic = new Traffic(lab);
  await lab.server.run('sh', ['-c', `echo ${cookies} >/proc/sys/net/ipv4/tcp_syncookies`]);
  await traffic.serve({ port: 80, backlog: 511 });
  const plugins = { 'detector-proc-tcp': {}, 'detector-synflood': {}, 'blocker-nftables': {} };
  if (guarded) await new LabDaemon(lab.server, folder, { plugins }).start();
  await traffic.flood(from, { rate: 20_000, duration: 30_000 });
  await waitFor('the flood', () => lab.server.run('ss', ['-Hnt', 'state', 'syn-recv']));
  const served = await traffic.visit(ADDRESSES[4].bystander, { count: VISITS, pause: 25, patience: 3000 });
  return `${((100 * served) / VISITS).toFixed(1)}%`;
}
