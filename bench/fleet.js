import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createLab, LAB_PROGRAMS } from '@merlon/testkit/lab';
import { Broker } from '../test/fleet/broker.js';
import { addMember, BROKER } from '../test/fleet/scene.js';
import { waitFor } from '../test/support/merlon.js';
import { duration, inTempFolder, median, ratio } from './support/measure.js';
import { probe, startEcho } from './support/probing.js';

const SWARM = fileURLToPath(new URL('support/swarm.js', import.meta.url));
const [MEMBERS, BANS, PAGE] = [200, 100_000, 100];

export default {
  order: 9,
  title: 'A fleet',
  method: `Daemons with the default options, each in a network namespace with nftables, share bans through Debian's nats-server.
The first rows are timed as for one host, but the lines go to one host's log and the packets to another. Then ${MEMBERS}
simulated members send ${BANS / MEMBERS} bans each, in pages of ${PAGE}. Each has its own connection and consumer, and checks the sum of
the pages that it gets, but keeps no ledger; a real daemon beside them must get every ban into its kernel. Last, each
member sends three bans singly. The broker, the members and the daemons all share the machine's cores.`,
  needs: { root: true, programs: [...LAB_PROGRAMS, 'nft', 'nats-server'] },
  packages: ['nftables', 'nats-server'],
  async run() {
    const { near, far } = await withRing(timeOneBan);
    const crowd = await withRing(timeCrowd);
    const beside = (figure) => `on the same host ${duration(near[figure])} (${ratio(far[figure] / near[figure])})`;
    return [
      {
        ...{ what: 'from a log line on one host to the block on another, median', merlon: duration(far.latency) },
        ...{ peers: beside('latency'), target: '100 ms', met: far.latency <= 100 },
      },
      { what: '5,000 attackers at once, blocked on another host', merlon: duration(far.burst), peers: beside('burst') },
      {
        what: `100,000 bans from ${MEMBERS} members`,
        merlon: `all members have them in ${duration(crowd.members)}, the daemon's kernel in ${duration(crowd.daemon)}`,
        ...{ target: 'all converge', met: crowd.blocked.every((count) => count === BANS) },
      },
      {
        what: 'a late joiner, from its start to all 100,000 blocked',
        merlon: `${duration(crowd.late)}, ${crowd.lateMegabytes.toFixed(0)} MB`,
      },
      {
        what: 'one ban on the wire',
        merlon: `${crowd.batched.bytes.toFixed(0)} bytes in a page, ${crowd.single.bytes.toFixed(0)} alone`,
      },
      {
        what: "the broker's CPU for one ban to one member",
        merlon: `${crowd.batched.microseconds.toFixed(2)} µs in a page, ${crowd.single.microseconds.toFixed(1)} µs alone`,
      },
      {
        what: "the broker's memory",
        merlon: `${crowd.kilobytesEach.toFixed(0)} KB for an idle member, ${crowd.brokerPeak.toFixed(0)} MB at its peak`,
      },
    ];
  },
};

function withRing(measure) {
  return inTempFolder(async (folder) => {
    const lab = await createLab();
    try {
      const broker = await new Broker(folder, { host: lab.world }).start();
      const members = [await addMember(lab, folder, 1), await addMember(lab, folder, 2)];
      await start(members[0]);
      return await measure(lab, members, broker);
    } finally {
      await lab.close();
    }
  });
}

async function start({ daemon }) {
  await daemon.start();
  await waitFor('the ring', () => daemon.log.includes('through'));
}

async function timeOneBan(lab, [target, other]) {
  await start(other);
  startEcho(lab.server);
  const timeFrom = async ({ log }) => {
    await setTimeout(1000);
    const { latencies, time: burst } = await probe(lab.world, log, { singles: 21, crowd: 5000 });
    return { latency: median(latencies), burst };
  };
  const far = await timeFrom(other);
  await target.daemon.run('unban', '198.18.0.0/15');
  return { far, near: await timeFrom(target) };
}

async function timeCrowd(lab, [first, late], { process: { pid } }) {
  const idle = megabytesOf(pid, 'VmRSS');
  const swarm = lab.world.spawn(process.execPath, [SWARM, `${BROKER}:4222`, String(MEMBERS)]);
  const failed = swarm.then(({ all }) => Promise.reject(new Error(`The members ended: ${all}`)));
  const answer = async () => JSON.parse((await Promise.race([once(swarm.stdout, 'data'), failed]))[0]);
  await answer();
  const kilobytesEach = ((megabytesOf(pid, 'VmRSS') - idle) * 1024) / MEMBERS;
  const send = async (pages, bans) => {
    const [before, count] = [cpuMicrosecondsOf(pid), MEMBERS * pages * bans];
    swarm.stdin.write(`${JSON.stringify({ pages, bans })}\n`);
    const { time, bytes } = await answer();
    return { time, bytes: bytes / count, microseconds: (cpuMicrosecondsOf(pid) - before) / count / MEMBERS };
  };

  const [batched, daemon] = await Promise.all([send(BANS / MEMBERS / PAGE, PAGE), timeUntilFull(first)]);
  const lateTime = await timeUntilFull(late, () => late.daemon.start());
  const lateMegabytes = megabytesOf(late.daemon.process.pid, 'VmRSS');
  const blocked = await Promise.all([first, late].map(countInKernel));
  return {
    ...{ members: batched.time, daemon, late: lateTime, lateMegabytes, blocked, batched, single: await send(3, 1) },
    ...{ kilobytesEach, brokerPeak: megabytesOf(pid, 'VmHWM') },
  };
}

async function timeUntilFull({ daemon }, begin = () => {}) {
  const start = performance.now();
  await begin();
  await waitFor(
    'every ban',
    async () => (await setTimeout(500), (await daemon.json('status')).blockers[0].entries >= BANS),
  );
  // A change by hand is answered only once the firewall has all before it.
  await daemon.run('allow');
  return performance.now() - start;
}

async function countInKernel({ host }) {
  return new Set((await host.run('nft', ['list', 'ruleset'])).match(/198\.1[89]\.\d+\.\d+/g)).size;
}

function megabytesOf(pid, field) {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;
}

function cpuMicrosecondsOf(pid) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ').slice(13, 15).map(Number);
  return (user + system) * 10_000;
}
