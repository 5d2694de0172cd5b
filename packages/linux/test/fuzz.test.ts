import { Network } from '@merlon/core';
import { mutated, seeded } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { Attributes } from '../src/firewall/attributes.js';
import { Messages } from '../src/firewall/messages.js';
import { AF_INET, AF_INET6, readMessages } from '../src/native/netlink.js';
import { readLines } from '../src/worker/proc-table.js';
import { AT, SocketRow } from '../src/worker/socket-row.js';

const ROUNDS = 5000 * Number(process.env.MERLON_SOAK ?? 1);
/** Anything else, such as a RangeError, is a crash. */
const REFUSAL = /^netlink sent|\((?:E\w+|errno \d+|[A-Z_]+)\)$/;

/** Reads it from a buffer in which an earlier answer, from 204.204.204.204, still lies. */
function refusalOf(bytes, visit) {
  try {
    readMessages(Buffer.concat([bytes, Buffer.alloc(512, 0xcc)]), bytes.length, visit);
    return [];
  } catch (error) {
    return REFUSAL.test(error.message) ? [] : [error];
  }
}

test.for([
  [AF_INET, '010200C0', '077100CB'],
  [AF_INET6, 'B80D0120000000000000000001000000', 'B80D012001000A000000000007000000'],
])('a damaged line of /proc gives only a peer that it names in full (family %i)', ([family, local, peer]) => {
  const random = seeded(family);
  const line = `  12: ${local}:0016 ${peer}:C350 01 00000000:00000000 02:000A7D2F 00000000     0        0 31337 2\n`;
  const peersIn = (text) => {
    const peers = [];
    readLines(text, family, [1], (row) => {
      const bytes = Buffer.from(
        typeof row.peer === 'number' ? (row.peer >>> 0).toString(16).padStart(8, '0') : row.peer,
        'hex',
      );
      peers.push(bytes.swap32().toString('hex').toUpperCase());
    });
    return peers;
  };
  expect(peersIn(line)).toEqual([peer]);
  const invented = [];
  for (let round = 0; round < ROUNDS; round++) {
    const text = mutated(Buffer.from(line.repeat(3)), random).toString('latin1');
    invented.push(...peersIn(text).filter((found) => !text.includes(` ${found}:`)));
  }
  expect(invented).toEqual([]);
  for (const filler of [' ', '0', ' 1:', '\n']) expect(peersIn(filler.repeat(1_000_000))).toEqual([]);
});

test('a damaged socket table is read or refused, and never past its end', () => {
  const random = seeded(5);
  const message = Buffer.alloc(16 + AT.attributes + 4 + 140, 1);
  message.writeUInt32LE(message.length);
  message.writeUInt16LE(20, 4);
  message[16 + AT.family] = AF_INET;
  message.writeUInt32LE((2 << 16) | 144, 16 + AT.attributes);
  const row = new SocketRow();
  const [crashes, peers] = [[], new Set()];
  for (let round = 0; round < ROUNDS; round++) {
    const bytes = mutated(Buffer.concat([message, message, message]), random);
    const visit = (...place) => {
      const { peer, local, port, isServed, isUnanswered } = row.moveTo(...place);
      peers.add(peer).add([local, port, isServed, isUnanswered, row.copyId()].length);
    };
    crashes.push(...refusalOf(bytes.subarray(0, bytes.length - random(2) * random(300)), visit));
  }
  expect([crashes, peers.has(0x01010101), peers.has(0xcccccccc | 0)]).toEqual([[], true, false]);
});

test('damaged netfilter attributes are read or refused, and never past their end', () => {
  const random = seeded(6);
  const addresses = ['203.0.113.7', '2001:db8::7'];
  const messages = new Messages().message({ type: 0xa0c }, (out) =>
    out.nest(3, () => {
      for (const address of addresses)
        out.nest(1, () =>
          out
            .nest(1, () => out.address(1, Network.from(address)))
            .number(4, 8, 2 ** 40)
            .text(7, 'counter'),
        );
    }),
  );
  const found = new Set();
  const visit = (buffer, start, end) =>
    new Attributes(buffer, start + 4, end).each(3, (item) =>
      found.add(`${item.address(1, 1)} ${item.number(4)} ${item.text(7)}`),
    );
  expect([refusalOf(messages.bytes, visit), [...found]]).toEqual([
    [],
    addresses.map((address) => `${address} ${2 ** 40} counter`),
  ]);
  const crashes = [];
  for (let round = 0; round < ROUNDS; round++) {
    const bytes = mutated(messages.bytes, random);
    // A sound header, so that the damage reaches the attributes.
    if (random(4) > 0 && bytes.length > 4) bytes.writeUInt32LE(bytes.length);
    crashes.push(...refusalOf(bytes, visit));
  }
  expect([crashes, [...found].filter((text) => /204\.204|cccc|\xcc\xcc/.test(text))]).toEqual([[], []]);
});
