import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describeNeeding, seeded } from '@merlon/testkit';
import { LAB_PROGRAMS } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { mutate } from '../support/mutate.js';
import { daemonScene } from '../support/scene.js';
import { SOAK } from '../support/soak.js';

const targets = ['203.0.113.7'];
const REQUESTS = [
  { method: 'ban', params: { targets, duration: 60_000, action: 'drop', ports: [22], reason: 'a test' } },
  { method: 'unban', params: { targets, browser: 'ab' } },
  { method: 'allow', params: { targets, duration: 60_000, remove: true } },
  { method: 'why', params: { target: targets[0] } },
  { method: 'list', params: { shadow: false } },
  { method: 'plugin', params: { plugin: 'source-file', method: 'x' } },
];
const VALUES = [null, -1, 1e300, 0.5, '', '22; flush ruleset', '0.0.0.0/0', [], [[]], ['x'], [70_000], {}, true];

function send(folder, request) {
  const socket = connect(join(folder, 'state/control.sock')).on('error', () => {});
  socket.end(request);
  return text(socket).catch(() => '');
}

describeNeeding('the control socket', { root: true, programs: [...LAB_PROGRAMS, 'nft'] }, () => {
  test('answers spoilt requests, and none of them harms the daemon or the firewall', async () => {
    const { daemon, folder, reaches } = await daemonScene({ 'blocker-nftables': {} });
    await daemon.start();
    const random = seeded(1);
    const texts = REQUESTS.map((request) => JSON.stringify(request));
    for (let round = 0; round < 400 * SOAK; round++) {
      const { method, params } = REQUESTS[random(REQUESTS.length)];
      const key = Object.keys(params)[random(Object.keys(params).length)];
      const retyped = JSON.stringify({ method, params: { ...params, [key]: VALUES[random(VALUES.length)] } });
      const request = random(2) ? retyped : mutate(random, texts[random(texts.length)], texts);
      const reply = JSON.parse(await send(folder, `${request}\n`));
      expect(reply.error ?? '', request).not.toMatch(/is not a function|Cannot read|not iterable|Invalid time/);
    }
    expect((await daemon.json('status')).problems).toEqual([]);
    expect(await reaches('198.51.100.9')).toBe(true);
  });

  test('refuses a request over 64 MB within a small heap', async () => {
    const { daemon, folder } = await daemonScene({ 'blocker-nftables': {} });
    await daemon.start([], { env: { NODE_OPTIONS: '--max-old-space-size=48' } });
    expect(await send(folder, Buffer.alloc(65 * 2 ** 20, 'x'))).toMatch(/^$|over 64 MB/);
    expect((await daemon.json('status')).healthy).toBe(true);
  });
});
