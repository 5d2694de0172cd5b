import { setTimeout } from 'node:timers/promises';
import { inTurn, MERLONS, NEEDS, PEERS } from './support/daemons.js';
import { each, timeOrShare } from './support/firewall-rows.js';
import { duration, ratio } from './support/measure.js';

const PATIENCE = 5000;
const TURNS = 5;
const RIVAL = 'sshguard with ipset';

export default {
  order: 2.1,
  title: 'Many attackers at once',
  method: `Set up as above. 25,000 lines are appended in one write, and the time includes a last round in which every address
is tried. A peer that is not done in 5 s is shown with the share that it had blocked. sshguard is held to its quicker back
end, which always gets to finish: with nftables it keeps an interval set, which \`nft\` reads in full for each new ban.
For Merlon and that back end, the figure is the median of five turns.`,
  ...NEEDS,
  async run() {
    const { [RIVAL]: rival, ...others } = PEERS;
    const turns = [];
    while (turns.length < TURNS) turns.push(await inTurn({ ...MERLONS, [RIVAL]: rival }, measure(60_000)));
    const middleOf = (name) =>
      turns.map((turn) => turn[name]).sort((a, b) => (a.time ?? Infinity) - (b.time ?? Infinity))[TURNS >> 1];
    const merlons = Object.fromEntries(Object.keys(MERLONS).map((name) => [name, middleOf(name)]));
    const sshguard = middleOf(RIVAL);
    const peers = await inTurn(others, measure(PATIENCE));
    const lead = sshguard.time / Math.max(...Object.values(merlons).map(({ time }) => time ?? Infinity));
    return [
      {
        what: '5,000 attackers at once',
        merlon: each(merlons, ({ time, round }) => `${duration(time)} (the last round ${duration(round)})`),
        peers: `${RIVAL} ${duration(sshguard.time)} (${ratio(lead)}); ${each(peers, (peer) => timeOrShare(peer, PATIENCE))}`,
        target: '10x sshguard',
        met: lead >= 10,
      },
    ];
  },
};

function measure(patience) {
  return async ({ start, probe }) => {
    await start();
    await setTimeout(500);
    return await probe({ crowd: 5000, patience });
  };
}
