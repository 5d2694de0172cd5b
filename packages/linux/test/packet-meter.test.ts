import { expect, test } from 'vitest';
import { PacketMeter } from '../src/firewall/packet-meter.js';

test('a reading that overlaps with a rewrite, or is overtaken, counts nothing twice', async () => {
  const meter = new PacketMeter(new Map() as never);
  const before = meter.begin('c');
  let during;
  await meter.zero(
    'c',
    async () => 10,
    async () => void (during = meter.begin('c')),
  );
  before(9);
  during(10);
  expect([meter.take(), meter.take()]).toEqual([10, 0]);

  const [slow, quick] = [meter.begin('c'), meter.begin('c')];
  quick(5);
  slow(3);
  // Someone else set the counter to zero.
  meter.begin('c')(2);
  expect(meter.take()).toBe(7);
});
