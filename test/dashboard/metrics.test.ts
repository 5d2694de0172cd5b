import { definePlugin, HOUR, Network, z } from '@merlon/core';
import { describeNeeding } from '@merlon/testkit';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { startDashboard } from './rig.js';

/** Bans each line's address, through a firewall that takes 40 ms. */
const allStages = definePlugin({
  name: 'detector-synflood',
  apiVersion: 1,
  options: z.strictObject({}),
  setup({ hooks, status, clock }) {
    status.gauge('level', () => 3);
    status.gauge('half-open', () => 900);
    status.count('packets blocked', 9);
    status.count('lines "over" 64 KB skipped', 2);
    for (const peer of ['192.0.2.7', '2001:db8::7']) status.count(`sent to ${peer}`);
    const event = { service: 'sshd', rule: 'guess', kind: 'auth', count: 1 };
    hooks.detector.tap({
      detect: ({ text, time }, report) => report({ ...event, time, address: Network.from(text.trim()) }),
    });
    hooks.policy.tap({
      decide: ([{ address, time }], propose) =>
        propose({
          subject: { network: address },
          from: time,
          until: time + HOUR,
          rule: 'sshd:guess',
          reason: 'a guess',
        }),
    });
    hooks.blocker.tap({
      summary: 'a slow firewall',
      capabilities: { actions: ['drop'] },
      apply: () => new Promise((resolve) => clock.after(40, () => resolve([]))),
      ...{ replace: async () => [], verify: async () => undefined, clear: async () => {} },
    });
  },
});

async function scrape() {
  const { harness, call, reader } = await startDashboard({ plugins: [allStages] });
  for (const [address, live] of Object.entries({ '203.0.113.7': true, '203.0.113.8': false })) {
    harness.write(address, { live });
    await call('/api/session');
    await harness.clock.advance(40);
    await harness.settled();
  }
  return (await call('/metrics', { token: reader })).text;
}

test('the metrics count by rule, time live bans, and hold no address', async () => {
  const text = await scrape();
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'merlon_lines_total 2',
      'merlon_events_total{rule="sshd:guess",kind="auth"} 2',
      'merlon_bans_total{rule="sshd:guess"} 2',
      'merlon_ban_latency_seconds_bucket{le="0.025"} 0',
      'merlon_ban_latency_seconds_bucket{le="0.05"} 1',
      'merlon_ban_latency_seconds_sum 0.04',
      'merlon_ban_latency_seconds_count 1',
      'merlon_flood_level 3',
      'merlon_packets_blocked_total{plugin="detector-synflood"} 9',
      'merlon_dropped_total{plugin="detector-synflood",name="lines \\"over\\" 64 KB skipped"} 2',
      'merlon_plugin_figure_total{plugin="detector-synflood",name="sent to ADDRESS"} 2',
      'merlon_plugin_up{plugin="dashboard"} 1',
    ]),
  );
  expect(text).not.toMatch(/\d+\.\d+\.\d+\.\d+|db8/);
});

describeNeeding('promtool', { programs: ['promtool'] }, () => {
  test('finds no fault with the metrics', async () => {
    const { exitCode, all } = await execa('promtool', ['check', 'metrics'], { input: await scrape(), all: true });
    expect([exitCode, all]).toEqual([0, '']);
  });
});
