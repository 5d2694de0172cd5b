import { once } from 'node:events';
import { connect as dial, createServer } from 'node:net';
import { definePlugin, MINUTE, SECOND, systemClock, z } from '@merlon/core';
import ring from '@merlon/ring-nats';
import { startHarness, tempFolder } from '@merlon/testkit';
import { connect } from '@nats-io/transport-node';
import { expect, onTestFinished } from 'vitest';
import { Broker } from './broker.js';

export const NEEDS = { programs: ['nats-server'] };

export async function startBroker(config?) {
  const broker = new Broker(tempFolder(), { config });
  onTestFinished(() => broker.stop());
  return broker.start();
}

/** The real time plus `skew`, with the slow beats sped up. Only a `monotonic` one shows that a change of skew is a jump. */
function hastyClock(skew, monotonic) {
  const hastened = { [MINUTE]: 400, [5 * SECOND]: 100, [SECOND]: 100 };
  const clock = {
    skew,
    elapsed: monotonic ? systemClock.elapsed : undefined,
    now: () => Date.now() + clock.skew,
    after: (delay, run) => systemClock.after(hastened[delay] ?? delay, run),
  };
  return clock;
}

/** A host with the real engine, in this process. It is given back once it is in the ring, unless `waits` is false. */
export async function join(
  broker,
  name,
  { skew = 0, monotonic = false, plugins = [], settings = {}, dryRun = false, waits = true, ...options } = {},
) {
  let context;
  const probe = definePlugin({
    name: 'probe',
    apiVersion: 1,
    options: z.strictObject({}),
    setup: (given) => void (context = given),
  });
  const pluginsWith = (changes) => [
    ...plugins,
    probe,
    ...(changes ? [[ring, { servers: broker.url, name, ...options, ...changes }]] : []),
  ];
  const harness = await startHarness({
    plugins: pluginsWith({}),
    clock: hastyClock(skew, monotonic),
    settings,
    dryRun,
  });
  const host = Object.assign(harness, {
    context: () => context,
    figures: () => harness.status('ring-nats').figures,
    /** Reloads with these changes to the ring's options; or, with `false`, without the ring. */
    configure: (changes) => harness.reload({ plugins: pluginsWith(changes) }),
    listed: () => harness.bans.map(({ subject, peer }) => `${subject.network}${peer ? ` from ${peer}` : ''}`).sort(),
    holds: (...listed) => expect.poll(() => host.listed()).toEqual(listed.sort()),
    isConnected: (connected = true) => expect.poll(() => host.figures().connected).toBe(Number(connected)),
    hasSent: () => expect.poll(() => host.figures()).toMatchObject({ connected: 1, 'waiting to be sent': 0 }),
    command: (action, name) => harness.ask('ring-nats', action, { name, who: 'alice' }),
  });
  if (waits) await host.isConnected();
  return host;
}

/** A way to the broker that a test can cut. */
export async function startCable(broker) {
  const sockets = new Set();
  let isCut = false;
  const server = createServer((near) => {
    if (isCut) return near.destroy();
    const far = dial(broker.port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.on('error', () => {}).on('close', () => to.destroy()));
      from.pipe(to);
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const cut = () => {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => void (cut(), server.close()));
  return { url: `nats://127.0.0.1:${server.address().port}`, cut, mend: () => (isCut = false) };
}

/** Writes to the ring as a broken peer would: whatever it is given. */
export async function startRawPeer(broker, login = {}) {
  const connection = await connect({ servers: broker.url, ...login });
  onTestFinished(() => connection.close());
  const send = (subject, body) =>
    connection.request(subject, typeof body === 'string' ? body : JSON.stringify({ v: 1, ...body }), {
      timeout: 20_000,
    });
  let slot = 0;
  return {
    connection,
    send,
    ban(name, targets, { at = Date.now(), until = at + 60 * MINUTE, ...terms } = {}) {
      const group = { rule: 'sshd:guess', reason: 'a test', action: 'drop', ...terms };
      const bans = [{ ...group, targets: targets.map((target) => [target, at, until]) }];
      return send(`merlon.bans.${name}.0123456789ab.${slot++}`, { run: 'raw', bans, unbans: [] });
    },
  };
}
