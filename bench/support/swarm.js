// Runs in the lab's world: many members of the ring, each with a connection and a consumer of its own. They use the
// plugin's own session and pages, but keep no ledger: each adds up the checksums of the pages that it is given.
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { HOUR } from '@merlon/core';
import { Session } from '../../packages/ring-nats/dist/nats/session.js';
import { BANS } from '../../packages/ring-nats/dist/nats/streams.js';
import { encodePage } from '../../packages/ring-nats/dist/wire/page.js';
import { subjectOf } from '../../packages/ring-nats/dist/wire/subjects.js';
import { waitFor } from '../../test/support/merlon.js';

const [server, size] = [process.argv[2], Number(process.argv[3])];
const sent = { bans: 0, bytes: 0, checksum: 0 };
const members = [];
for (let number = 0; number < size; number++) members.push(await join(number));
console.log('{}');

// Each line of input asks every member to send so many pages of so many bans.
for (;;) {
  const { pages, bans } = JSON.parse((await once(process.stdin, 'data'))[0]);
  const [start, before] = [performance.now(), sent.bytes];
  await Promise.all(members.map((member) => send(member, pages, bans)));
  await waitFor('every member to have every page', () => members.every(({ checksum }) => checksum === sent.checksum));
  console.log(JSON.stringify({ time: performance.now() - start, bytes: sent.bytes - before }));
}

async function join(number) {
  const session = await Session.open({ servers: server, reconnect: false, noAsyncTraces: true });
  const member = { name: `member-${number}`, id: '0123456789ab', session, slots: 0, checksum: 0 };
  const pages = session.read(BANS);
  await pages.next();
  void (async () => {
    for await (const { data } of pages) member.checksum += crc32(data);
  })();
  return member;
}

async function send(member, pages, bans) {
  for (let page = 0; page < pages; page++) {
    const entries = Array.from({ length: bans }, () => {
      const [at, number] = [Date.now(), ++sent.bans];
      const target = `198.${18 + (number >> 16)}.${(number >> 8) & 255}.${number & 255}`;
      return {
        target,
        at,
        until: at + HOUR,
        rule: 'sshd:failed-password',
        reason: '5 failed logins in 10m',
        action: 'drop',
      };
    });
    const body = encodePage('0123456789ab', entries);
    sent.bytes += body.length;
    sent.checksum += crc32(body);
    await member.session.store(subjectOf('bans', member, member.slots++), body, 0);
    await setTimeout(20);
  }
}
