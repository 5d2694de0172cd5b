import { isIPv6 } from 'node:net';
import { clientOf, Network, NetworkMap } from '@merlon/core';
import { seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { parseRange, subtract } from '../dist/address/arithmetic.js';

test.each([
  ['192.0.2.1', '192.0.2.1'],
  ['255.255.255.255/32', '255.255.255.255'],
  ['192.0.2.77/24', '192.0.2.0/24'],
  ['9.9.9.9/0', '0.0.0.0/0'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['::FFFF:c000:0201', '192.0.2.1'],
  ['::ffff:192.0.2.0/120', '192.0.2.0/24'],
  ['2001:0DB8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
  ['2001:db8:0:1:1:1:1:1', '2001:db8:0:1:1:1:1:1'],
  ['2001:db8:a:1::7/64', '2001:db8:a:1::/64'],
  ['fe80::1%eth0', 'fe80::1'],
  ['::', '::'],
  ['::1', '::1'],
])('%s is %s', (text, canonical) => {
  expect(String(Network.parse(text))).toBe(canonical);
});

test.each([
  '',
  'example.com',
  '1.2.3',
  '1.2.3.4.5',
  '1.2.3.256',
  '1.2..4',
  '01.2.3.4',
  '1.2.3.4 ',
  '1.2.3.4/33',
  '1.2.3.4/',
  '::/129',
  ':::',
  '1.2.3.4.example.com',
])('"%s" is no network', (text) => expect(Network.parse(text)).toBeUndefined());

test('IPv6 is valid exactly where Node says so', () => {
  const random = seeded(5);
  const parts = ['', '', '0', 'ffff', 'Db8', '12345', '1', '2', '3', '192.0.2.1', 'g'];
  const texts = Array.from({ length: 20_000 }, () =>
    Array.from({ length: 2 + random(8) }, () => parts[random(parts.length)]).join(':'),
  );
  expect(texts.filter((text) => isIPv6(text) !== (Network.parse(text) !== undefined))).toEqual([]);
});

test('IPv6 is spelled as a URL spells it, wherever its zeros stand', () => {
  const random = seeded(6);
  const group = () => (1 + random(16 ** (1 + random(4)) - 1)).toString(16);
  const texts = Array.from({ length: 2560 }, (_, zeros) =>
    Array.from({ length: 8 }, (_, index) => ((zeros >> index) & 1 ? '0' : group())).join(':'),
  );
  texts.push('ffff:'.repeat(7) + 'ffff');
  expect(texts.map((text) => `[${Network.from(text)}]`)).toEqual(texts.map((text) => new URL(`http://[${text}]`).host));
});

test('the families never contain each other, nor share a key', () => {
  const [four, six] = ['0.0.0.0/0', '::/0'].map(Network.from);
  expect([four.contains(Network.from('::1')), six.contains(Network.from('0.0.0.1')), four.key === six.key]).toEqual([
    false,
    false,
    false,
  ]);
});

test('a range becomes the fewest prefixes', () => {
  expect(parseRange('192.0.2.10-192.0.2.20').map(String)).toEqual([
    '192.0.2.10/31',
    '192.0.2.12/30',
    '192.0.2.16/30',
    '192.0.2.20',
  ]);
  expect(parseRange('2001:db8:: - 2001:db8::ff').map(String)).toEqual(['2001:db8::/120']);
  expect(['192.0.2.9-192.0.2.1', '192.0.2.1-::1', 'a-b'].map(parseRange)).toEqual([undefined, undefined, undefined]);
});

const spaces = {
  IPv4: (random) => Network.from(`203.0.113.${random(256)}`).widen(24 + random(9)),
  IPv6: (random) => Network.from(`2001:db8::${random(256).toString(16)}`).widen(120 + random(9)),
};

test.each(Object.entries(spaces))('the trie agrees with a plain list, for %s', (_, pick) => {
  const random = seeded(1);
  const trie = new NetworkMap();
  const list = new Map();
  for (let step = 0; step < 1500; step++) {
    const network = pick(random);
    if (random(3) > 0) [trie, list].forEach((map) => map.set(map === list ? String(network) : network, network));
    else [trie, list].forEach((map) => map.delete(map === list ? String(network) : network));
    const probe = pick(random);
    const covering = [...list.values()].filter((other) => other.contains(probe)).sort((a, b) => a.length - b.length);
    const within = [...list.values()].filter((other) => probe.contains(other));
    expect([trie.size, trie.get(probe), trie.find(probe), trie.covering(probe)]).toEqual([
      list.size,
      list.get(String(probe)),
      covering[0],
      covering,
    ]);
    // Single addresses are kept apart until a few such questions about prefixes have come.
    if (step < 750 && !probe.isAddress) continue;
    expect(
      trie
        .within(probe)
        .map(([key]) => String(key))
        .sort(),
    ).toEqual(within.map(String).sort());
  }
});

test('subtracting leaves exactly what is in no hole', () => {
  const random = seeded(2);
  const addresses = Array.from({ length: 256 }, (_, index) => Network.from(`203.0.113.${index}`));
  for (let round = 0; round < 100; round++) {
    const [whole, ...holes] = Array.from({ length: 5 }, () => spaces.IPv4(random));
    const parts = subtract(whole, holes);
    const wanted = (address) => Number(whole.contains(address) && !holes.some((hole) => hole.contains(address)));
    expect(addresses.map((address) => parts.filter((part) => part.contains(address)).length)).toEqual(
      addresses.map(wanted),
    );
  }
});

test.each([
  ['203.0.113.7', '203.0.113.7'],
  ['2001:db8:a:1::7', '2001:db8:a:1::/64'],
  ['64:ff9b::cb00:7107', '64:ff9b::cb00:7107'],
  ['2001:0:1:2::7', '2001:0:1:2::7'],
  ['fe80::7', 'fe80::7'],
])('%s is the client %s', (address, client) => {
  expect(String(clientOf(Network.from(address)))).toBe(client);
});

test('only what lies wholly in loopback is loopback', () => {
  const texts = ['127.0.0.1', '127.0.0.0/8', '::1', '::ffff:127.0.0.2', '126.0.0.0/7', '128.0.0.1', '::/127', '::2'];
  expect(texts.filter((text) => Network.from(text).isLoopback)).toEqual(texts.slice(0, 4));
});
