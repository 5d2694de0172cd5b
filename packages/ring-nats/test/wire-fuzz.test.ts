import { Network } from '@merlon/core';
import { seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { decodePage, encodePage, PAGE_BYTES, PAGE_SIZE } from '../src/wire/page.js';
import { parseSubject, subjectOf } from '../src/wire/subjects.js';

const ROUNDS = 3000 * Number(process.env.MERLON_SOAK ?? 1);
const BAN = { target: '203.0.113.7', at: 1, until: 2, rule: 'sshd:guess', reason: 'r', action: 'drop', ports: [22] };
const PIECES = [
  '"',
  '[',
  ']',
  '{',
  '}',
  ',',
  ':',
  '/0',
  '-',
  '1e999',
  'null',
  '\\u001b',
  '\\ud800',
  '::ffff:',
  '.',
  '9',
];

const decode = (text) => decodePage(Buffer.from(text));

test('a page comes back as it was sent, and the largest fits', () => {
  const entries = [{ target: '2001:db8::/64', at: 5 }, BAN, { ...BAN, target: '198.18.0.0/24' }];
  expect(decode(encodePage('run', entries))).toEqual({ run: 'run', entries });

  const ports = Array.from({ length: 64 }, (_, port) => 60_000 + port);
  const largest = Array.from({ length: PAGE_SIZE }, (_, index) => ({
    ...{ target: 'ffff:ffff:ffff:ffff:ffff:ffff:ffff:fffe/127', at: 8e15, until: 8e15, action: 'challenge', ports },
    ...{ rule: '€'.repeat(100), reason: String(index).padEnd(200, '€') },
  }));
  expect(decode(encodePage('run', largest)).entries).toEqual(largest);
});

test('a page past a limit is refused', () => {
  const page = (bans, unbans = []) => JSON.stringify({ v: 1, run: '', bans, unbans });
  expect(decode(page([]))).toBeDefined();
  expect(decode(page([]).padEnd(PAGE_BYTES + 1))).toBeUndefined();
  expect(decode(encodePage('', Array(PAGE_SIZE + 1).fill(BAN)))).toBeUndefined();
  expect(decode(encodePage('', [{ ...BAN, ports: Array(65).fill(1) }]))).toBeUndefined();
  expect(decode(page([{ targets: { length: -1e9 } }], Array(150_000).fill(0)))).toBeUndefined();
  expect(decode('['.repeat(PAGE_BYTES))).toBeUndefined();
});

test('a damaged page is refused, or has only targets that it spells out', () => {
  const random = seeded(1);
  let taken = 0;
  for (let round = 0; round < ROUNDS; round++) {
    let text = encodePage('run', [BAN, { target: '2001:db8::/64', at: 5 }]);
    for (let edits = 1 + random(2); edits > 0; edits--) {
      const at = random(text.length);
      text = text.slice(0, at) + PIECES[random(PIECES.length)] + text.slice(at + random(3));
    }
    for (const { target, at, rule = '', reason = '' } of decode(text)?.entries ?? []) {
      taken++;
      expect(text).toContain(`"${Network.from(target)}"`);
      expect(Number.isSafeInteger(at) && !/\p{Cc}/u.test(rule + reason)).toBe(true);
    }
  }
  expect(taken).toBeGreaterThan(ROUNDS / 50);
});

test('a subject is refused, or is the only spelling of its sender', () => {
  const random = seeded(2);
  const sound = subjectOf('bans', { name: 'web-1.example.org', id: '0123456789ab' }, 7);
  expect(parseSubject(sound)).toMatchObject({ name: 'web-1.example.org', slot: 7 });
  for (let round = 0; round < ROUNDS; round++) {
    const at = random(sound.length);
    const subject = sound.slice(0, at) + '.~*> 0a\n'[random(8)] + sound.slice(at + random(3));
    const sender = parseSubject(subject);
    if (sender) expect(subjectOf(sender.topic, sender, sender.slot)).toBe(subject);
  }
});
