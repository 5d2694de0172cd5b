import { mutated, seeded } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { elementsOf, findStructureFault, packetsIn, readElement, readTable } from '../src/listing.js';

const ROUNDS = 3000 * Number(process.env.MERLON_SOAK ?? 1);
const HELD = { sets: new Map([['drop_v4_32', {}]]), rules: [] };
const tableOf = (name, address) => `table inet ${name} {
\tcounter blocked {
\t\tpackets 12 bytes 720
\t}

\tset drop_v4_32 {
\t\ttype ipv4_addr
\t\telements = { ${address} counter packets 5 bytes 300 timeout 1h expires 59m1s20ms,
\t\t\t     203.0.113.8 counter packets 7 bytes 420 }
\t}
}
`;

function read(text) {
  const listing = readTable(text, 'inet merlon');
  if (listing) findStructureFault(listing, HELD);
  const members = elementsOf(listing?.blocks.get('set drop_v4_32') ?? '').flatMap(
    (element) => readElement(element) ?? [],
  );
  return {
    total: packetsIn(listing),
    members: members.map(({ network, packets, left }) => [`${network}`, packets, left]),
  };
}

test('a damaged listing gives only addresses that it names, and none of an earlier table', () => {
  const random = seeded(8);
  const [foreign, own] = [tableOf('merlon_web', '198.51.100.9'), tableOf('merlon', '203.0.113.7')];
  expect(read(foreign + own + foreign)).toEqual({
    total: 12,
    members: [
      ['203.0.113.7', 5, 3_541_020],
      ['203.0.113.8', 7, Infinity],
    ],
  });
  const wrong = [];
  for (let round = 0; round < ROUNDS; round++) {
    const damaged = mutated(Buffer.from(own), random).toString();
    const { total, members } = read(foreign + damaged);
    const isSound = ([address, packets, left]) => damaged.includes(address) && packets >= 0 && left >= 0;
    if (!(total >= 0) || !members.every(isSound)) wrong.push(damaged);
  }
  expect(wrong).toEqual([]);
});

test.for(['\tset a {\n', '\t}\n', ' ', 'elements = {', '9', ' expires 9'])('much of %j does not stall it', (filler) => {
  const text = tableOf('merlon', `203.0.113.7 ${filler.repeat(300_000)}`);
  expect(read(text).total).toBe(12);
});
