import { Network } from '@merlon/core';
import { expect, test } from 'vitest';
import { Messages } from '../src/firewall/messages.js';

const valueOf = (messages) => messages.bytes.subarray(4).toString('hex');

test('numbers and addresses are written highest byte first', () => {
  expect(valueOf(new Messages().number(1, 1, 0xfe))).toBe('fe000000');
  expect(valueOf(new Messages().number(1, 4, 0xfedcba98))).toBe('fedcba98');
  expect(valueOf(new Messages().number(1, 8, 0xfedcba987654))).toBe('0000fedcba987654');
  expect(valueOf(new Messages().address(1, Network.from('203.0.113.7')))).toBe('cb007107');
  expect(valueOf(new Messages().address(1, Network.from('fd00::8000:0:0:7')))).toBe('fd000000000000008000000000000007');
});

test('what does not fit is refused, and not cut short', () => {
  for (const [size, value] of [
    [1, 256],
    [4, 2 ** 32],
    [8, 2 ** 48],
    [4, -1],
    [8, NaN],
  ])
    expect(() => new Messages().number(1, size, value)).toThrow('does not fit');
  const messages = new Messages();
  const fill = () => Array.from({ length: 8192 }, () => messages.number(1, 4, 0));
  expect(() => messages.nest(1, fill)).toThrow('do not fit');
});
