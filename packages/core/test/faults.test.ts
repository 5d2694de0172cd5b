import { DAY, HOUR, MINUTE, Network, SECOND } from '@merlon/core';
import { startHarness } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { mapBlocker, plugin } from './plugins.js';

const ATTACKER = '203.0.113.7';

test.each([365 * DAY, -365 * DAY, MINUTE, -MINUTE])('bans keep their time when the clock jumps by %i', async (by) => {
  const firewall = mapBlocker();
  let control;
  const merlon = await startHarness({
    plugins: [firewall.plugin, plugin('hand', (context) => void (control = context.control))],
  });
  merlon.ban(ATTACKER, 3 * MINUTE);
  await control.allow({ targets: ['198.51.100.9'], duration: 3 * MINUTE, remove: false }, 'test');
  await merlon.clock.advance(MINUTE);
  merlon.clock.setBy(by);
  merlon.ban('203.0.113.8', 2 * MINUTE);
  await merlon.clock.advance(SECOND);
  expect(merlon.notices.map(({ summary }) => summary)).toContainEqual(expect.stringContaining('The clock jumped'));
  await merlon.restart();

  await merlon.clock.advance(2 * MINUTE - 2 * SECOND);
  expect([...firewall.held.values()]).toEqual(Array(2).fill(merlon.clock.now() + SECOND));
  expect(merlon.ban('198.51.100.9', SECOND).outcome).toBe('refused');
  await merlon.clock.advance(2 * SECOND);
  expect([firewall.holds(), merlon.ban('198.51.100.9', SECOND).outcome]).toEqual([[], 'banned']);
});

test('a clock that was set back while Merlon was down makes no ban longer', async () => {
  const merlon = await startHarness({ plugins: [] });
  merlon.ban(ATTACKER, HOUR);
  await merlon.stop();
  merlon.clock.setBy(-365 * DAY);
  await merlon.start();
  expect(merlon.bans.map(({ until }) => until - merlon.clock.now())).toEqual([HOUR]);
});

test('a plugin that floods is cut short, and the others are heard', async () => {
  const event = (address) => ({ time: 0, service: 's', rule: 'r', kind: 'auth', count: 1, address });
  const flooding = plugin('flooding', ({ hooks, notify, status }) =>
    hooks.detector.tap({
      detect(_, report) {
        // Dated ahead, only so that the test need not record them all.
        const same = { ...event(Network.from('198.51.100.9')), time: 1e15 };
        for (let index = 0; index < 500_007; index++) report(same);
        for (let index = 0; index < 24_000; index++) notify({ type: 'chatter', summary: 'again' });
        for (let index = 0; index < 5000; index++) status.count(`figure ${index}`);
      },
    }),
  );
  const garbling = plugin('garbling', ({ hooks }) =>
    hooks.detector.tap({ detect: (_, report) => report(event(ATTACKER)) }),
  );
  const sound = plugin('sound', ({ hooks }) =>
    hooks.detector.tap({ detect: (_, report) => report(event(Network.from(ATTACKER))) }),
  );
  const merlon = await startHarness({ plugins: [flooding, garbling, sound] });
  merlon.write('a line');
  await merlon.settled();
  const { figures } = merlon.status('flooding');
  expect(figures).toMatchObject({ 'events dropped': 7, 'notices dropped': 4000 });
  expect(Object.keys(figures)).toHaveLength(1001);
  expect(merlon.events.at(-1).detector).toBe('sound');
  expect(merlon.problems).toEqual([expect.stringMatching(/^garbling: .*must be a Network/)]);
});

test('plugins that never answer hold up neither a ban nor the stop', async () => {
  const never = () => new Promise(() => {});
  const firewall = mapBlocker();
  const hanging = plugin('hanging', ({ hooks, onClose }) => {
    hooks.notifier.tap({ notify: never });
    hooks.policy.tap({ vet: never });
    onClose(never);
  });
  const merlon = await startHarness({ plugins: [firewall.plugin, hanging] });
  merlon.ban(ATTACKER, HOUR);
  await merlon.clock.advance(5 * SECOND);
  expect(firewall.holds()).toEqual([ATTACKER]);
  const stopped = expect(merlon.stop()).rejects.toThrow('hanging: it did not close within 15s');
  await merlon.clock.advance(15 * SECOND);
  await stopped;
  expect(firewall.holds()).toEqual([]);
});

test.each([
  ['ban', { targets: [ATTACKER], duration: -1, action: 'drop' }, 'ban.duration'],
  ['ban', { targets: [ATTACKER], duration: HOUR, action: 'drop', ports: [70_000] }, 'ban.ports'],
  ['allow', { targets: ['nowhere'], duration: null, remove: false }, 'allow.targets.0: not an address'],
  ['why', {}, 'why.target'],
])("a plugin's wrong %s request is refused, and changes nothing", async (method, request, cause) => {
  let control;
  const merlon = await startHarness({ plugins: [plugin('hand', (context) => void (control = context.control))] });
  await expect(control[method](request, 'test')).rejects.toThrow(cause);
  expect(merlon.bans).toEqual([]);
});

test('state that comes and goes between two commits never reaches the store', async () => {
  const rows = [];
  const store = {
    ...plugin('store', () => {}),
    store: () => ({
      load: async () => ({ bans: [], state: [{ owner: 'busy', key: 'stored', json: '1' }] }),
      commit: async ({ state }) => void rows.push(...state.filter(({ owner }) => owner === 'busy')),
    }),
  };
  const busy = plugin('busy', ({ state }) => {
    for (const key of ['passing', 'stored', 'staying']) state.set(key, 2);
    for (const key of ['passing', 'stored']) state.delete(key);
  });
  await (await startHarness({ plugins: [store, busy] })).settled();
  expect(rows.map(({ key, json }) => [key, json])).toEqual([
    ['stored', undefined],
    ['staying', '2'],
  ]);
});
