import { mutated, seeded } from '@merlon/testkit/lab';
import { expect, test } from 'vitest';
import { filterIn, gistOf, mayAccept } from '../src/filter.js';
import { headersIn, membersIn } from '../src/ipset.js';

const ROUNDS = 3000 * Number(process.env.MERLON_SOAK ?? 1);
const LISTINGS = `Name: merlon-d4
Type: hash:net
Header: family inet hashsize 1024 maxelem 16777216 timeout 0 counters
Number of entries: 2
add merlon-d4 203.0.113.7 timeout 59 packets 5 bytes 300
add merlon-d4 198.18.0.0/24 timeout 0 nomatch packets 0 bytes 0
-P INPUT ACCEPT -c 9 540
-N other
-A INPUT -m comment --comment "-j ACCEPT" -c 1 60 -j other
-A other -c 1 60 -j DROP
`;

async function read(text) {
  const [members, filter] = [[], filterIn(text)];
  await membersIn(text, (set, { network, ...rest }) => members.push({ address: network.address, ...rest }));
  const rules = (filter.get('INPUT') ?? []).map((rule) => [gistOf(rule), mayAccept(rule, filter)]);
  return { header: headersIn(text).get('merlon-d4'), members, accepts: rules.some(([, accepts]) => accepts) };
}

test('a damaged listing gives only members that it names', async () => {
  const random = seeded(9);
  expect(await read(LISTINGS)).toEqual({
    header: { family: 4, count: 2 },
    members: [
      { address: '203.0.113.7', packets: 5, left: 59_000, isException: false },
      { address: '198.18.0.0', packets: 0, left: Infinity, isException: true },
    ],
    accepts: false,
  });
  const wrong = [];
  for (let round = 0; round < ROUNDS; round++) {
    const damaged = mutated(Buffer.from(LISTINGS), random).toString();
    // The last bits of a prefix are cleared.
    const isSound = ({ address, packets, left }) =>
      packets >= 0 && left > 0 && (damaged.includes(address) || /\/(?!24 )/.test(damaged) || address.endsWith('.0'));
    if (!(await read(damaged)).members.every(isSound)) wrong.push(damaged);
  }
  expect(wrong).toEqual([]);
});

test.for([' -c 9', '\\"', ' ', 'Name: ', '\nType: hash:net\n', '-j '])(
  'much of %j does not stall it',
  async (filler) => {
    const text = `${LISTINGS}-A INPUT --comment "${filler.repeat(200_000)}"\n`;
    expect((await read(text)).members).toHaveLength(2);
  },
);

test('chains that each jump twice to the next are followed once', () => {
  const filter = new Map(
    Array.from({ length: 100 }, (_, at) => [`c${at}`, [`-j c${(at + 1) % 100}`, `-j c${(at + 1) % 100}`]]),
  );
  expect(mayAccept('-j c0', filter)).toBe(false);
  filter.get('c99').push('-j ACCEPT');
  expect(mayAccept('-j c0', filter)).toBe(true);
});
