import { Network } from '@merlon/core';
import { seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { MOST_OPEN, newConnection } from '../src/reading/connection.js';
import { OpenConnections } from '../src/reading/open-connections.js';
import { eventsOf, generate, SEEDS } from './sshd-traffic.js';

const CROWD = 300;

test.each(SEEDS)('a crowd of other connections changes no event (seed %i)', async (seed) => {
  // In order of time, and with no line that refers to the one before, since the crowd comes between them.
  const lines = generate(seeded(seed))
    .filter((line) => !line.includes('last message'))
    .sort();
  const chunks = Array.from({ length: 60 }, (_, index) => lines.slice(index * 3, index * 3 + 3));
  const crowded = chunks.map((chunk, turn) => {
    const [stamp] = chunk.at(-1).split(' ');
    const line = (_, index) =>
      `${stamp} web sshd[${1000 + turn * CROWD + index}]: Failed password for eve from 198.18.${turn}.${index % 256} port 9 ssh2`;
    return [...chunk, ...Array.from({ length: CROWD }, line)];
  });
  const alone = await eventsOf(...chunks);
  const all = await eventsOf(...crowded);
  expect(alone.length).toBeGreaterThan(20);
  expect(all.filter((event) => !event.includes(' eve ')).sort()).toEqual(alone.sort());
  expect(all).toHaveLength(alone.length + chunks.length * CROWD);
});

test('a pid that is used again counts once, though its last connection lingers in a crowd', async () => {
  const line = (second, pid, message) => `2026-03-03T00:00:${second}Z web sshd[${pid}]: ${message}`;
  const failure = (address) => `Failed password for eve from ${address} port 9 ssh2`;
  const goodbye = (address) => `Received disconnect from ${address} port 9: 11: Bye Bye [preauth]`;
  const crowd = (first) => Array.from({ length: CROWD }, (_, index) => line(10, first + index, failure('198.18.0.1')));
  const pam = 'pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=203.0.113.2';
  const events = await eventsOf(
    [...crowd(1000), line(10, 7, failure('203.0.113.1')), line(10, 7, goodbye('203.0.113.1')), ...crowd(2000)],
    [line(30, 7, pam), line(31, 7, goodbye('203.0.113.2'))],
  );
  expect(events.filter((event) => event.includes('203.0.113.2')).map((event) => event.split(' ')[1])).toEqual([
    'pam-failure',
  ]);
});

test.each([
  ['a goodbye', 'Received disconnect from 203.0.113.2 port 9: 11: Bye Bye [preauth]'],
  ['a closing line', 'Connection closed by 203.0.113.2 port 9 [preauth]'],
  ['a closing line with the user', 'Connection closed by authenticating user eve 203.0.113.2 port 9 [preauth]'],
])("PAM's failure and %s count once, though another host has that pid at the time", async (_, last) => {
  const line = (second, host, message) => `2026-03-03T00:00:${second}Z ${host} sshd[7]: ${message}`;
  const pam = 'pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 tty=ssh ruser= rhost=203.0.113.2';
  const own = [line(11, 'b', pam), line(12, 'b', last)];
  const alone = await eventsOf(own);
  const shared = await eventsOf([line(10, 'a', 'Failed password for eve from 203.0.113.1 port 9 ssh2'), ...own]);
  const summary = (event) => event.split(' ').slice(0, 3).join(' ');
  expect(alone).toHaveLength(1);
  expect(shared.filter((event) => event.includes('203.0.113.2')).map(summary)).toEqual(alone.map(summary));
});

test('a settled connection comes back as it was put away', () => {
  const usual = { ...newConnection(Network.from('203.0.113.7'), 4022), deadline: 1e12, settled: true };
  const others = {
    address: [undefined, ...['::', '2001:db8::7', 'ffff:1:fffe:8002:3:fffd:4:ffff'].map((text) => Network.from(text))],
    port: [undefined, 0],
    deadline: [1e12 + 0.5],
    ahead: [true],
    excused: [true],
    tried: [true],
    closedBy: ['Bye'],
    witnesses: [{ pam: 1 }],
    otherWitnesses: [{ spam: { smtpd: 1 } }],
    echo: [''],
    total: [0],
  };
  // A new field must be tried here too.
  expect([...Object.keys(others), 'held', 'settled'].sort()).toEqual(Object.keys(usual).sort());
  const variants = Object.entries(others).flatMap(([field, all]) => all.map((value) => ({ ...usual, [field]: value })));
  const entries = [usual, ...variants].map((connection, pid) => [pid, connection]);
  const open = new OpenConnections();
  const lasts = (now) => (connection) => connection.deadline > now;
  const byPid = (some) => some.toSorted(([a], [b]) => a - b);
  for (const [pid, connection] of entries) open.set(pid, connection);
  open.expire(0, lasts(0));
  expect(open.size).toBeLessThan(entries.length / 2);
  expect(byPid(open.newest(Infinity))).toEqual(entries);
  expect(open.newest(2)).toEqual(entries.slice(-2));
  open.get(0).deadline += 5;
  open.expire(1e12 + 4, lasts(1e12 + 4));
  expect(open.newest(Infinity)).toEqual([[0, { ...usual, deadline: 1e12 + 5 }]]);
  open.expire(1e12 + 5, lasts(1e12 + 5));
  expect(open.newest(Infinity)).toEqual([]);
});

// Each step has more of the pids want the same slots.
test.each([1, 256, 65_536])('the latest of a crowd are known by their goodbyes, with pids %i apart', async (step) => {
  const line = (index, message) => `2026-03-03T00:00:10Z web sshd[${7 + index * step}]: ${message}`;
  const client = (index) => `198.18.${index >> 8}.${index & 255} port 9`;
  const crowd = Array.from({ length: 0.75 * MOST_OPEN }, (_, index) => index);
  const lines = [
    ...crowd.map((index) => line(index, `Failed password for eve from ${client(index)} ssh2`)),
    ...crowd.map((index) => line(index, `Connection closed by authenticating user eve ${client(index)} [preauth]`)),
  ];
  const chunks = Array.from({ length: lines.length / 1000 }, (_, at) => lines.slice(at * 1000, (at + 1) * 1000));
  const rules = (await eventsOf(...chunks)).map((event) => event.split(' ')[1]);
  expect(rules).toEqual(crowd.map(() => 'failed-password'));
});
