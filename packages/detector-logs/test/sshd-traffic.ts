import { MINUTE } from '@merlon/core';
import { startHarness } from '@merlon/testkit';
import logs from '../dist/index.js';

export const SEEDS = Array.from({ length: 8 * Number(process.env.MERLON_SOAK ?? 1) }, (_, seed) => seed + 1);

/** About 350 connections to sshd from a few clients, with lines missing and pids used twice. */
export function generate(random) {
  const lines = [];
  for (let step = 0, time = Date.UTC(2026, 2, 3); step < 350; step++) {
    const pid = random(9) ? 100 + step : 100 + random(step + 1);
    // Some ports are also a part of the address or of the name.
    const port = [100 + random(4), 113, 40000 + random(9999)][random(3)];
    const address = random(8) ? `203.0.113.${100 + random(4)}` : `2001:db8::${100 + random(4)}`;
    const user = ['root', 'bob', `a${100 + random(4)}`][random(3)];
    const failure = `Failed password for ${user} from ${address} port ${port} ssh2`;
    const messages = [
      `Invalid user ${user} from ${address} port ${port}`,
      `pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=${address}  user=${user}`,
      'pam_unix(sshd:auth): check pass; user unknown',
      random(5) ? failure : failure.replace('Failed', 'Accepted'),
      ...(random(9) ? [] : [`message repeated 2 times: [ ${failure}]`, 'unknown', '']),
      `Received disconnect from ${address}${random(2) ? ` port ${port}` : ''}: 11: Bye Bye [preauth]`,
      `Disconnected from authenticating user ${user} ${address} port ${port} [preauth]`,
    ];
    const own = messages.filter(() => random(4) > 0).map((message) => `web sshd[${pid}]: ${message}`);
    if (random(12) === 0)
      own.splice(random(5), 0, ['web CRON[7]: hello', 'web last message repeated 3 times'][random(2)]);
    // Now and then two connections overlap.
    const stamped = own.map((text) => `${new Date((time += random(900))).toISOString()} ${text}`);
    lines.splice(lines.length - (random(4) ? 0 : 1), 0, ...stamped);
  }
  return lines;
}

export function eventsOf(...chunks) {
  return eventsWith([logs], ...chunks);
}

export async function eventsWith(plugins, ...chunks) {
  const merlon = await startHarness({ plugins });
  for (const lines of chunks) merlon.write(lines, { live: false });
  await merlon.clock.jump(5 * MINUTE);
  return merlon.events.map(
    ({ time, rule, address, user, count, evidence, span }) =>
      `${time} ${rule} ${address} ${user} ${count} ${evidence} ${span}`,
  );
}
