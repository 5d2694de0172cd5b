import { HOUR } from '@merlon/core';
import { describeNeeding } from '@merlon/testkit';
import { jetstreamManager } from '@nats-io/jetstream';
import { expect, test } from 'vitest';
import { freePort } from '../support/system.js';
import { join, NEEDS, startBroker, startRawPeer } from './rig.js';

const PATIENT = { timeout: 100_000, interval: 200 };

describeNeeding('a cluster of three', NEEDS, () => {
  test(
    'goes on when the server that feeds a host dies, though its connection lives',
    { timeout: 240_000 },
    async () => {
      const ports = [await freePort(), await freePort(), await freePort()];
      const routes = ports.map((port) => `"nats://127.0.0.1:${port}"`).join();
      const cluster = (port) => `cluster { name: ring, listen: "127.0.0.1:${port}", routes: [${routes}] }`;
      const brokers = await Promise.all(
        ports.map((port, index) => startBroker(`jetstream {}\nserver_name: s${index}\n${cluster(port)}`)),
      );
      await expect
        .poll(() => brokers.map(({ log }) => log).join(), PATIENT)
        .toMatch(/Self is new JetStream cluster metadata leader/);
      const servers = brokers.map(({ url }) => url);
      const a = await join(brokers[0], 'a', { servers, replicas: 3, waits: false });
      await expect.poll(() => a.figures().connected, PATIENT).toBe(1);
      const { consumers } = await jetstreamManager((await startRawPeer(brokers[0])).connection);
      const feeder = async () => {
        const reading = (await consumers.list('MERLON_BANS').next()).filter(({ num_waiting }) => num_waiting > 0);
        return reading.length === 1 ? brokers[reading[0].cluster.leader[1]] : undefined;
      };
      let doomed;
      await expect
        .poll(async () => {
          doomed = await feeder();
          if (!doomed || !a.status('ring-nats').lines[0].includes(`:${doomed.port}`)) return doomed !== undefined;
          await a.restart();
          return false;
        }, PATIENT)
        .toBe(true);

      await doomed.stop();
      const b = await join(brokers[0], 'b', { servers, waits: false });
      b.ban('203.0.113.7', HOUR);
      await expect.poll(() => a.listed(), PATIENT).toEqual(['203.0.113.7 from b']);
    },
  );
});
