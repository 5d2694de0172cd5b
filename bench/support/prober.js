// Runs in the lab's world. It writes failures to the server's log, and times how long the attackers' packets still get answers.
// Usage: prober.js LOG SETTINGS, the last as JSON. A time of null means that patience ran out.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { appendFileSync } from 'node:fs';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { ADDRESSES, seeded } from '@merlon/testkit/lab';
import { benchAddress, stamp } from './sshd-log.js';

/** The shortest pause between two probes, in milliseconds. */
const STEP = 0.2;
const OTHER_LINES = [
  'sshd[PID]: pam_unix(sshd:session): session closed for user deploy',
  'sshd[PID]: Received disconnect from 198.51.100.20 port 50122:11: disconnected by user',
  'CRON[PID]: pam_unix(cron:session): session opened for user root(uid=0) by (uid=0)',
  'systemd[1]: Started session-PID.scope - Session PID of User deploy.',
  'postfix/qmgr[PID]: 4F1C2A03B7: from=<shop@example.com>, size=2210, nrcpt=1 (queue active)',
];

const [log, settings] = process.argv.slice(2);
// So many `singles` come one by one, a mean `gap` apart, and then a `crowd` at once.
// `noise` is other lines a second, and `watch` lists addresses that are to be blocked already.
const { singles = 0, crowd = 0, gap = 300, noise = 0, patience = 60_000, first = 1, watch } = JSON.parse(settings);
const { server, bystander } = ADDRESSES[4];
const control = await open(bystander);
const random = seeded(2);
const sleeper = new Int32Array(new SharedArrayBuffer(4));
let next = first;
let pid = 1000 + first;

const result = watch
  ? await timeAll(await Promise.all(watch.map(open)), () => console.error('Watching'))
  : { latencies: await timeSingles(singles), ...(await timeCrowd(crowd)) };
console.log(JSON.stringify(result));
process.exit(0);

async function open(address) {
  const client = { address, answered: false, socket: createSocket('udp4') };
  client.socket.on('message', () => (client.answered = true)).bind(0, address);
  await once(client.socket, 'listening');
  client.socket.connect(7, server);
  await once(client.socket, 'connect');
  return client;
}

function attackers(count) {
  return Promise.all(Array.from({ length: count }, () => open(benchAddress(next++))));
}

function failures({ address }, count) {
  const line = () =>
    `${stamp(Date.now())} gate sshd[${++pid}]: Failed password for root from ${address} port ${pid % 60_000} ssh2\n`;
  return Array.from({ length: count }, line).join('');
}

/** Those that get an answer. The bystander asks last, so its answer shows that no other is still on the way. */
async function answered(clients) {
  const found = [];
  for (let start = 0; start < clients.length; start += 100) {
    const some = clients.slice(start, start + 100);
    for (const client of [...some, control]) {
      client.answered = false;
      client.socket.send('?');
    }
    await once(control.socket, 'message', { signal: AbortSignal.timeout(10_000) });
    await setImmediate();
    found.push(...some.filter((client) => client.answered));
  }
  return found;
}

async function expectOpen(clients) {
  if ((await answered(clients)).length < clients.length) throw new Error('An attacker was blocked too soon');
}

/** Each attacker comes at its own time, whether or not those before it are blocked yet. */
async function timeSingles(count) {
  if (count === 0) return [];
  // The first ban is left out: each daemon does some setting up for it.
  await timeCrowd(1);
  const clients = await attackers(count);
  appendFileSync(log, clients.map((client) => failures(client, 4)).join(''));
  await setTimeout(500 + 2 * count);
  await expectOpen(clients);
  const stopNoise = startNoise();
  const coming = [...clients];
  for (let due = performance.now() + 200, waiting = []; coming.length + waiting.length > 0;) {
    if (waiting.length === 0) await setTimeout(Math.max(0, due - performance.now()));
    while (coming.length > 0 && (waiting.length === 0 || performance.now() >= due)) {
      const [client] = coming.splice(0, 1);
      const line = failures(client, 1);
      waiting.push(Object.assign(client, { start: performance.now() }));
      appendFileSync(log, line);
      // Uneven, so as not to fall in step with a daemon that polls.
      due += gap / 2 + random(gap);
    }
    // Slow daemons are probed less often, to leave them the processor.
    const pause = Math.max(STEP, (performance.now() - waiting.at(-1).start) / 50, waiting.length / 10);
    Atomics.wait(sleeper, 0, 0, pause);
    const open = await answered(waiting);
    const now = performance.now();
    for (const client of waiting) if (!open.includes(client)) client.time = now - client.start;
    waiting = open.filter(({ start }) => now - start < patience);
    if (coming.length === 0) stopNoise();
  }
  return clients.map(({ time }) => time ?? null);
}

function startNoise() {
  if (noise === 0) return () => {};
  const lineOf = (_, at) =>
    `${stamp(Date.now())} gate ${OTHER_LINES[at % OTHER_LINES.length].replaceAll('PID', 20_000 + at)}\n`;
  const hundred = Buffer.from(Array.from({ length: 100 }, lineOf).join(''));
  const start = performance.now();
  let written = 0;
  const timer = setInterval(() => {
    const hundreds = Math.floor((((performance.now() - start) / 1000) * noise - written) / 100);
    appendFileSync(log, Buffer.concat(Array(hundreds).fill(hundred)));
    written += 100 * hundreds;
  }, 5);
  return () => clearInterval(timer);
}

async function timeCrowd(count) {
  if (count === 0) return {};
  const clients = await attackers(count);
  const lines = clients.map((client) => failures(client, 5)).join('');
  return await timeAll(clients, () => appendFileSync(log, lines));
}

/** Until all are blocked. `round` is the part of that which the last try of every address took. */
async function timeAll(clients, begin) {
  await expectOpen(clients);
  const start = performance.now();
  begin();
  for (let left = clients; ;) {
    const isLate = () => performance.now() - start > patience;
    while (!isLate() && (await answered(left.slice(-1))).length > 0) await setTimeout(5);
    const before = performance.now();
    left = await answered(left);
    const end = performance.now();
    if (left.length === 0) return { time: end - start, round: end - before, share: 1 };
    if (isLate()) return { time: null, share: 1 - left.length / clients.length };
  }
}
