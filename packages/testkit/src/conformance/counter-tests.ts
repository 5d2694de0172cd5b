import { Network } from '@merlon/core';
import { expect, onTestFinished, test } from 'vitest';
import { ATTACKERS, BYSTANDERS, entriesFor } from './cast.js';
import type { Abilities } from './describe-blocker.js';
import type { PlainEntry } from './driver.js';
import { DNAT, PUBLISHED } from './packet-tests.js';
import type { Rig } from './rig.js';
import { PORTS, routeOf, type LabSite } from './site.js';

const [FOUR, SIX] = ATTACKERS as [string, string];

/** For a blocker that counts each entry's packets. */
export function testCounters(rig: Rig, can: Abilities): void {
  const lab = (): LabSite => rig.site as LabSite;
  const send = async (from: string, count: number, port: number = PORTS[0]): Promise<void> => {
    await lab().clients.call('send', routeOf({ from, port, udp: true }), count);
    // An answer to a later packet shows that these have arrived.
    await rig.expectOutcomes({ pass: [BYSTANDERS[from.includes(':') ? 1 : 0]!] });
  };
  const start = async (entries: PlainEntry[]): Promise<void> => {
    await rig.hold(entries);
    await rig.blocker.call('packets');
  };
  const counted = async (entries: PlainEntry[]): Promise<Record<string, number>> => {
    await rig.expectSound(entries);
    return await rig.blocker.call('packets');
  };

  test('each packet counts once, for the entry that blocked it', async () => {
    const [prefix, sixty4] = ['198.18.0.0/24', '2001:db8:a:1::/64'];
    const entries = entriesFor([FOUR, prefix, sixty4]);
    await start(entries);
    await Promise.all([send(FOUR, 3), send('198.18.0.9', 4), send(SIX, 5)]);
    expect(await counted(entries)).toEqual({ [FOUR]: 3, [prefix]: 4, [sixty4]: 5 });
    await rig.change(entries);
    await send(FOUR, 7);
    expect([await counted(entries), await counted(entries)]).toEqual([{ [FOUR]: 7 }, {}]);
    await send(SIX, 2);
    await rig.blocker.call('replace', entries);
    await send(SIX, 1);
    await rig.blocker.call('clear');
    expect(await rig.blocker.call('packets')).toEqual({ [sixty4]: 3 });
  });

  test('the packets of an entry that has gone stay in the total, and pass to no other', async () => {
    const [entry, next] = entriesFor([FOUR, '203.0.113.8']) as [PlainEntry, PlainEntry];
    await start([entry]);
    await send(FOUR, 3);
    await rig.change([], [entry]);
    await rig.change([entry, next]);
    expect(await counted([entry, next])).toEqual({ '': 3 });
  });

  test('among many entries, packets are pinned at the next full reading', async () => {
    const first = Network.from('198.18.0.0').bits as number;
    const entries = entriesFor(Array.from({ length: 5000 }, (_, at) => Network.fromBits(first + at).address));
    await start(entries);
    await send(entries[4321]!.network, 3);
    await rig.blocker.call('skip', 600_000);
    onTestFinished(() => rig.blocker.call('skip', -600_000));
    expect(await counted(entries)).toEqual({ [entries[4321]!.network]: 3 });
  });

  // An entry that counted what it let through would claim the packets of the one that is removed.
  for (const action of ['drop', 'reject', 'redirect'] as const) {
    if (!can.includes('ports') || (action !== 'drop' && !can.includes(action))) continue;
    test(`what an entry to ${action} lets through does not count`, async () => {
      await lab().addBackend();
      await rig.shell(DNAT);
      onTestFinished(async () => void (await rig.shell('nft delete table inet published')));
      const entries = entriesFor(ATTACKERS, { action, ports: [80, PORTS[0]] });
      const other = entriesFor(['203.0.113.8']);
      await start([...entries, ...other]);
      for (const from of ATTACKERS)
        await Promise.all([send(from, 2), send(from, 5, PORTS[1]), send(from, 5, PUBLISHED)]);
      if (action === 'redirect') await rig.expectOutcomes({ redirect: ATTACKERS.map((from) => ({ from, port: 80 })) });
      await send('203.0.113.8', 30);
      await rig.change([], other);
      expect(await counted(entries)).toEqual({ [FOUR]: 2, [SIX]: 2, '': 30 });
    });
  }
}
