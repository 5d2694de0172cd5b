import { DAY, HOUR, MINUTE, Network } from '@merlon/core';
import type { Commit, Event, HistoryFilter, Store, TotalsQuery } from '@merlon/core';
import { describe, expect, test } from 'vitest';
import { memoryHistory } from '../memory-history.js';
import { madeUpHistory, HOSTILE_NAMES, LOOKALIKES, START } from './made-up-history.js';

export interface StoreSuite {
  /** Gives an empty store, and sees to it that it is closed when the test ends. */
  open(): Promise<Store>;
  /** Purges all that the store would at `now`, if it kept events for a day. */
  purge?: (store: Store, now: number) => void | Promise<void>;
}

const FILTERS: HistoryFilter[] = [
  {},
  ...['203.0.113.7', '203.0.113.0/28', '2001:db8::/32', '0.0.0.0/0'].map((text) => ({ network: Network.from(text) })),
  { from: START + 7 * HOUR + 5 * MINUTE, until: START + 2 * DAY + 95 * MINUTE - 1 },
  ...[{ service: 'sshd' }, { rule: 'nginx:a' }, { kinds: ['auth', 'probe'] as const }, { kinds: [] }],
  ...[{ userPrefix: 'ro' }, { userPrefix: '%' }, { site: 'a.example', service: 'nginx' }],
  ...HOSTILE_NAMES.flatMap((name) => [{ user: name }, { site: name }]),
  ...LOOKALIKES.map((user) => ({ user })),
];
const MEASURES = ['events', 'bans', 'unbans', 'brute-force', 'packets'] as const;
const GROUPS = [undefined, 'hour', 'day', 'service', 'rule', 'site', 'country', 'address', 'user'] as const;

/** The tests that every store must pass. Its answers are compared with those of a plain search through all rows. */
export function describeStore(name: string, suite: StoreSuite): void {
  const { events, bans, notes, packets } = madeUpHistory();
  const model = memoryHistory({ events, bans: new Map(bans.map((ban) => [ban.id, ban])), notes, packets });
  const filled = async (): Promise<Store> => {
    const store = await suite.open();
    await commit(store, { events: events.slice(0, 100), bans: bans.map((ban) => ({ ...ban, ended: undefined })) });
    await commit(store, { events: events.slice(100), bans, notes, packets });
    // Hearing of a ban again must not count it again.
    await commit(store, { bans });
    return store;
  };
  const expectTotals = async (store: Store, query: TotalsQuery): Promise<void> => {
    const [found, wanted] = [await store.totals(query), await model.totals(query)];
    const said = JSON.stringify(query);
    expect(
      found.map(({ count }) => count),
      said,
    ).toEqual(wanted.map(({ count }) => count));
    expect(new Map(found.map((row) => [row.key, row])), said).toEqual(new Map(wanted.map((row) => [row.key, row])));
  };

  describe(`${name} as a store`, () => {
    test('it loads the bans in force, and state', async () => {
      const store = await filled();
      await commit(store, { state: ['kept', 'gone'].map((key) => ({ owner: 'p', key, json: '1' })) });
      await commit(store, { state: [{ owner: 'p', key: 'gone', json: undefined }] });
      const state = [{ owner: 'p', key: 'kept', json: '1' }];
      expect(await store.load()).toEqual({ bans: bans.filter(({ ended }) => !ended), state });
    });

    test('no text is refused, and no keys of state are taken for each other', async () => {
      const store = await suite.open();
      const [user, long] = ['a\0b\ud83d', '\u20ac'.repeat(5000)];
      const keys = [...LOOKALIKES, ...HOSTILE_NAMES, `${long}a`, `${long}b`];
      const state = keys.map((key, index) => ({ owner: 'p', key, json: JSON.stringify([index, user, long]) }));
      const event = { ...events[0]!, user, site: long, service: long, rule: long, evidence: long, peer: undefined };
      await commit(store, { events: [event], state });
      expect(new Set((await store.load()).state)).toEqual(new Set(state));
      expect(await store.events({ user, limit: 1 })).toMatchObject([{ evidence: long }]);
      for (const by of ['user', 'site', 'rule'] as const)
        expect(await store.totals({ measure: 'events', by })).toMatchObject([{ count: event.count }]);
    });

    test('lists are filtered, sorted and paged', async () => {
      const store = await filled();
      const same = async (list: 'events' | 'bans' | 'notes', query: object): Promise<void> =>
        expect(await store[list](query as never), JSON.stringify(query)).toEqual(await model[list](query as never));
      for (const filter of FILTERS) {
        for (const page of [{ limit: 20 }, { limit: 5, offset: 2, ascending: true }]) {
          for (const sort of ['time', 'address', 'service']) {
            for (const list of ['events', 'bans', 'notes'] as const) await same(list, { ...filter, ...page, sort });
          }
          await same('events', { ...filter, ...page, sort: 'user' });
          for (const active of [true, false]) await same('bans', { ...filter, ...page, active, sort: 'end' });
          await same('notes', { ...filter, ...page, types: ['ban', 'allow'] });
        }
      }
    });

    test.each(MEASURES)('%s add up by every field', async (measure) => {
      const store = await filled();
      for (const filter of FILTERS.filter((each) => measure !== 'packets' || isKeptInTotals(each)))
        for (const by of GROUPS) await expectTotals(store, { ...filter, measure, by });
      for (const by of GROUPS) await expectTotals(store, { measure, by, addresses: true });
      await expectTotals(store, { measure, by: 'day', limit: 2 });
    });

    test('active bans are counted in steps of 5 minutes', async () => {
      const store = await filled();
      for (const from of [START - 1, START + DAY + 1, START + 9 * DAY]) {
        const period = { from, until: START + 4 * DAY };
        expect(await store.activeBans(period)).toEqual(await model.activeBans(period));
      }
    });

    test('a persistent attacker is found among thousands, and totals stay whole', async () => {
      const store = await suite.open();
      const attempt = (index: number, count: number): Event => ({
        ...{ time: START, service: 'nginx', rule: 'a', kind: 'auth', count, user: `u${index}`, site: `s${index}` },
        address: Network.fromBits(0x0a000000 + index),
      });
      await commit(store, { events: Array.from({ length: 3000 }, (_, index) => attempt(index + 1, 2)) });
      for (let round = 0; round < 20; round++)
        await commit(store, { events: [attempt(0, 1), attempt(9000 + round, 1)] });
      expect(await store.totals({ measure: 'events' })).toEqual([{ key: '', count: 6040 }]);
      for (const [by, key] of [
        ['address', '10.0.0.0'],
        ['user', 'u0'],
        ['site', 's0'],
      ] as const)
        expect(await store.totals({ measure: 'events', by, limit: 1 })).toEqual([{ key, count: 20 }]);
    });

    test.runIf(suite.purge)('totals outlive the purge', async () => {
      const store = await filled();
      await suite.purge!(store, START + 30 * DAY);
      expect([await store.events({ limit: 1 }), await store.totals({ measure: 'events', by: 'user' })]).toEqual([
        [],
        [],
      ]);
      expect(await store.notes({ limit: 1 })).toEqual([]);
      for (const measure of MEASURES) {
        for (const filter of [
          {},
          { site: 'a.example' },
          { service: 'sshd', kinds: ['auth'] as const, from: START + DAY },
        ]) {
          for (const by of [undefined, 'day', 'service', 'rule', 'country'] as const)
            await expectTotals(store, { ...filter, measure, by });
        }
        await expectTotals(store, { measure, by: 'site' });
      }
    });
  });
}

function isKeptInTotals({ rule, site, service }: HistoryFilter): boolean {
  return rule === undefined && (site === undefined || service === undefined);
}

async function commit(store: Store, parts: Partial<Commit>): Promise<void> {
  await store.commit({ events: [], bans: [], notes: [], packets: [], state: [], ...parts });
}
