import { HOUR, Network } from '@merlon/core';
import escalation from '@merlon/policy-escalation';
import { describeNeeding, seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { mangle } from '../support/mangle.js';
import { join, NEEDS, startBroker, startRawPeer } from './rig.js';

const ROUNDS = 400 * Number(process.env.MERLON_SOAK ?? 1);
const NAMED = Network.from('203.0.113.0/24');

describeNeeding('damaged messages', NEEDS, () => {
  test('of every kind crash no host, and ban no one that they do not name', async () => {
    const broker = await startBroker();
    const host = await join(broker, 'a', { failures: true, plugins: [escalation], accept: { perPeer: 1e6 } });
    const raw = await startRawPeer(broker);
    const random = seeded(3);
    const at = Date.now();
    const terms = { rule: 'sshd:guess', reason: 'r', action: 'drop', ports: [22] };
    const sound = {
      bans: {
        run: 'r',
        bans: [{ ...terms, targets: [['203.0.113.7', at, at + HOUR]] }],
        unbans: [['203.0.113.8', at]],
      },
      withdrawals: { orders: [{ name: 'other', at, withdrawn: true }] },
      reports: await host.context().fleet.report(),
      failures: { failures: [{ address: '203.0.113.9', at, service: 'sshd', rule: 'guess', kind: 'auth', count: 1 }] },
    };
    for (let round = 0; round < ROUNDS; round++) {
      for (const [topic, message] of Object.entries(sound)) {
        const subject = `merlon.${topic}.p${round % 500}.0123456789ab${topic === 'bans' ? '.0' : ''}`;
        const body = JSON.stringify(mangle({ v: 1, ...message }, random)) ?? '';
        if (topic === 'failures') raw.connection.publish(subject, body);
        else await raw.send(subject, body);
      }
    }
    await raw.ban('last', ['203.0.113.99']);
    await expect.poll(() => host.listed()).toContain('203.0.113.99 from last');
    const { members, faults } = await host.context().fleet.members();
    expect(
      members
        .flatMap(({ failures, bans, activeBans }) => [...failures, ...bans, activeBans])
        .filter((count) => !(count >= 0 && count <= 1e12)),
    ).toEqual([]);
    expect([faults, host.problems]).toEqual([[], []]);
    expect(host.bans.filter(({ subject }) => !NAMED.contains(subject.network))).toEqual([]);
    expect(host.figures()['messages dropped as malformed']).toBeGreaterThan(2 * ROUNDS);
    expect(host.figures().reconnections).toBeUndefined();
  });
});
