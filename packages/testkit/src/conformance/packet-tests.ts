import { expect, onTestFinished, test } from 'vitest';
import { ADDRESSES } from '../lab/lab.js';
import { ATTACKERS, bothProtocols, BYSTANDERS, entriesFor } from './cast.js';
import type { Outcome } from './peer.js';
import type { Abilities } from './describe-blocker.js';
import type { Rig } from './rig.js';
import { LabSite, PORTS, routeOf, type Attempt } from './site.js';

export const PUBLISHED = 9000;
export const DNAT = `nft -f - <<END
table inet published {
  chain prerouting {
    type nat hook prerouting priority -100
    ip daddr ${ADDRESSES[4].server} meta l4proto { tcp, udp } th dport ${PUBLISHED} dnat ip to ${LabSite.BACKEND[4]}:${PORTS[1]}
    ip6 daddr ${ADDRESSES[6].server} meta l4proto { tcp, udp } th dport ${PUBLISHED} dnat ip6 to [${LabSite.BACKEND[6]}]:${PORTS[1]}
  }
}
END`;

/** What only real packets can show. */
export function testPackets(rig: Rig, can: Abilities): void {
  const lab = (): LabSite => rig.site as LabSite;

  test('a start clears what a crash left, with no gap for live entries', async () => {
    const stale = ['198.18.0.0/16', BYSTANDERS[1]!];
    const live = entriesFor(ATTACKERS);
    const narrow = rig.capabilities.ports ? entriesFor([BYSTANDERS[0]!], { ports: [...PORTS] }) : [];
    await rig.hold([...live, ...entriesFor(stale), ...narrow]);
    await lab().clients.call('startStream', routeOf({ from: ATTACKERS[0]! }));
    await rig.restart();
    for (let round = 0; round < 4; round++) await rig.hold(live);
    await rig.change(entriesFor(ATTACKERS));
    await rig.expectOutcomes({ drop: ATTACKERS, pass: ['198.18.0.1', ...BYSTANDERS] });
    const { sent, answered } = await lab().clients.call('stopStream');
    expect(sent).toBeGreaterThan(0);
    expect(answered).toBe(0);
  });

  for (const [action, outcome] of [
    ['drop', 'drop'],
    ['reject', 'reset'],
  ] as const) {
    if (action === 'reject' && !can.includes(action)) continue;
    test(`${action} stops open connections and forwarded traffic, though the admin accepts what is established`, async () => {
      await lab().addBackend();
      const expectTalk = async (clients: string[], expected: Outcome): Promise<void> => {
        const attempts = [...clients.map((from) => ({ from })), ...behind(clients).filter(({ udp }) => !udp)];
        const outcomes = attempts.map((attempt) => lab().talk(JSON.stringify([action, attempt]), attempt, expected));
        expect(await Promise.all(outcomes)).toEqual(attempts.map(() => expected));
      };
      await rig.hold([]);
      await expectTalk([...ATTACKERS, ...BYSTANDERS], 'pass');
      await rig.change(entriesFor(ATTACKERS, { action }));
      await expectTalk(ATTACKERS, outcome);
      await expectTalk(BYSTANDERS, 'pass');
      await rig.expectOutcomes({ [action]: behind(ATTACKERS), pass: behind(BYSTANDERS) });
    });
  }

  if (can.includes('redirect'))
    test('redirect works on a host that forwards, and lets nothing through it', async () => {
      await lab().addBackend();
      const web = ATTACKERS.map((from) => ({ from, port: 80 }));
      for (const ports of [undefined, [80, PORTS[0]]]) {
        await rig.hold(entriesFor(ATTACKERS, { action: 'redirect', ports }));
        await rig.expectOutcomes({ redirect: web, reject: behind(ATTACKERS), pass: behind(BYSTANDERS) });
      }
    });

  if (can.includes('ports'))
    test('behind DNAT, a port is the one that the client dialled', async () => {
      await lab().addBackend();
      await rig.shell(DNAT);
      onTestFinished(async () => void (await rig.shell('nft delete table inet published')));
      const published = bothProtocols(ATTACKERS, { port: PUBLISHED });
      const direct = [...bothProtocols(ATTACKERS, { port: PORTS[1] }), ...behind(ATTACKERS, PORTS[1])];
      await rig.hold(entriesFor(ATTACKERS, { ports: [PUBLISHED] }));
      await rig.expectOutcomes({
        drop: published,
        pass: [...direct, ...bothProtocols(BYSTANDERS, { port: PUBLISHED })],
      });
      await rig.hold(entriesFor(ATTACKERS, { ports: [PORTS[1]] }));
      await rig.expectOutcomes({ drop: direct, pass: published });
      if (!rig.capabilities.actions.includes('reject')) return;
      await rig.hold(entriesFor(ATTACKERS, { ports: [PUBLISHED], action: 'reject' }));
      await rig.expectOutcomes({ reject: published, pass: direct });
    });
}

/** Attempts at the host behind the server, by an IPv4 and an IPv6 client. */
function behind([four, six]: string[], port: number = PORTS[0]): Attempt[] {
  return [
    ...bothProtocols([four!], { to: LabSite.BACKEND[4], port }),
    ...bothProtocols([six!], { to: LabSite.BACKEND[6], port }),
  ];
}
