import { inLab, inTurn, MERLONS, NEEDS, PEERS, stop } from './support/daemons.js';
import { each, percentile, timeOrShare } from './support/firewall-rows.js';
import { duration } from './support/measure.js';
import { keepOffLastCore } from './support/probing.js';
import { benchAddress } from './support/sshd-log.js';

const STORED = Array.from({ length: 100_000 }, (_, at) => benchAddress(20_000 + at));
const WATCHED = STORED.filter((_, at) => at % 500 === 499);
const PATIENCE = 3000;
/** Less than the time between two probes: medians that differ by so little cannot be told apart. */
const RESOLUTION = 0.3;

export default {
  order: 2.2,
  title: 'With 100,000 stored bans',
  method: `Set up as above. The start is timed from the daemon's launch, with an empty firewall, until 200 addresses from all over
the list get no answer. A peer that is not done in 3 s is shown with the share that it had blocked. The stop takes every
ban out of the firewall. One more ban is timed as above, over 200 attackers in 5 s, so that a reading of all entries
and their counters falls among them. A second daemon, with none stored, is timed in the same seconds. The medians count
as equal within 0.3 ms, which is less than the time between two probes.`,
  ...NEEDS,
  async run() {
    const merlons = {};
    for (const [name, daemon] of Object.entries(MERLONS))
      merlons[name] = await inLab(daemon, (lab) => inLab(daemon, (twin) => measureMerlon(lab, twin)));
    // With nftables it is slower still.
    const rivals = Object.entries(PEERS).filter(([name]) => name !== 'sshguard with nftables');
    const peers = await inTurn(Object.fromEntries(rivals), (lab) => measureStart(lab, PATIENCE));
    const all = (check) => Object.values(merlons).every(check);
    const spread = (times) => `${duration(percentile(times, 0.5))} (worst ${duration(percentile(times, 1))})`;
    return [
      {
        what: 'start, until all are enforced',
        merlon: each(merlons, ({ time }) => duration(time)),
        peers: each(peers, (peer) => timeOrShare(peer, PATIENCE)),
        target: '3 s',
        met: all(({ time }) => time <= 3000),
      },
      {
        what: 'stop',
        merlon: each(merlons, ({ stopping }) => duration(stopping)),
        target: '1 s',
        met: all(({ stopping }) => stopping <= 1000),
      },
      {
        what: 'one more ban, median',
        merlon: each(merlons, ({ full }) => spread(full)),
        peers: `with none stored: ${each(merlons, ({ empty }) => spread(empty))}`,
        target: 'no more than with none',
        met: all(({ full, empty }) => percentile(full, 0.5) <= percentile(empty, 0.5) + RESOLUTION),
      },
    ];
  },
};

async function measureMerlon(lab, twin) {
  const timeBans = async ({ probe }) => (await probe({ singles: 200, gap: 25, first: 1000 })).latencies;
  const twins = await twin.start();
  const { time, starting } = await measureStart(lab, 60_000);
  const processes = await starting;
  keepOffLastCore([...processes, ...twins]);
  const [full, empty] = await Promise.all([lab, twin].map(timeBans));
  const begin = performance.now();
  await stop(processes);
  return { time: time ?? Infinity, stopping: performance.now() - begin, empty, full };
}

async function measureStart({ store, start, probe }, patience) {
  await store(STORED);
  let starting;
  // A peer may still be starting when its lab closes.
  const onWatching = () => void (starting = start()).catch(() => {});
  return { ...(await probe({ watch: WATCHED, patience, onWatching })), starting };
}
