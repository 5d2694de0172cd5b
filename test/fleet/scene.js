// Plain JavaScript, since the benchmark uses it too.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LabDaemon } from '../support/merlon.js';

/**
 * A server with a cable of its own to the lab's world, where the broker is. The first is the lab's server. Its daemon
 * follows `log`, blocks with nftables, and is not yet started.
 */
export async function addMember(lab, folder, number, ring = {}) {
  const [address, gateway] = [1, 2].map((host) => (number === 1 ? `192.0.2.${host}` : `10.0.${number}.${host}`));
  const host = number === 1 ? lab.server : await lab.addHost();
  const cable = number === 1 ? 'eth0' : `eth${number}`;
  if (number > 1) {
    await lab.link([host, 'eth0', [`${address}/24`]], [lab.world, cable, [`${gateway}/24`]]);
    await host.ip(`route add default via ${gateway}`);
  }
  const home = join(folder, `web-${number}`);
  const log = join(home, 'auth.log');
  mkdirSync(home);
  writeFileSync(log, '');
  const plugins = {
    ...{ 'source-file': { paths: [log] }, 'detector-logs': {}, 'blocker-nftables': {} },
    'ring-nats': { servers: [`nats://${BROKER}:4222`], name: `web-${number}`, ...ring },
  };
  return { host, address, cable, log, daemon: new LabDaemon(host, home, { plugins }) };
}

/** An address of the world's that is nobody's gateway, so that only the ring protects it. */
export const BROKER = '198.51.100.222';
