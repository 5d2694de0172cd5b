import { definePlugin, HOUR } from '@merlon/core';
import { startHarness } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { Outbox } from '../src/bans/outbox.js';
import { Unbans } from '../src/bans/unbans.js';
import { optionsSchema } from '../src/options.js';
import { Self } from '../src/self.js';

test('the queue has a bound, keeps room for unbans, outlives a restart and frees what has run out', async () => {
  let outbox;
  const plugin = definePlugin({
    name: 'ring',
    apiVersion: 1,
    options: optionsSchema,
    setup(context, settings) {
      outbox = new Outbox(context, new Self(context, settings), new Unbans(context, settings), 2);
    },
  });
  const harness = await startHarness({ plugins: [[plugin, { servers: 'unused' }]] });
  const at = harness.clock.now();
  const ban = (host) => ({
    target: `203.0.113.${host}`,
    at,
    until: at + host * HOUR,
    rule: '',
    reason: '',
    action: 'drop',
  });
  expect([1, 2, 2, 3].map((host) => outbox.add(ban(host)))).toEqual([true, true, true, false]);
  await harness.clock.jump(HOUR);
  outbox.sweep();
  expect([3, 4].map((host) => outbox.add(ban(host)))).toEqual([true, false]);
  expect(outbox.add({ target: '203.0.113.9', at })).toBe(true);
  await harness.restart();
  expect(outbox.unsent).toBe(3);
});
