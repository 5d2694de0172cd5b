import { expect, test } from 'vitest';
import { Parser } from '../src/parser/parser.js';
import { BUILT_IN } from '../src/parsers/index.js';
import { LogReader } from '../src/reading/log-reader.js';
import { restoreSnapshot } from '../src/reading/snapshot.js';
import { Muting } from '../src/site/muting.js';

test.each([4022, '4022'])('a connection stored with the port %j is known again by its goodbye', (port) => {
  const sshd = new Parser(BUILT_IN.find(({ service }) => service === 'sshd'));
  const reader = new LogReader('auth.log', [sshd], new Muting({ disable: [], ignore: {} }), () => {});
  const time = Date.UTC(2026, 2, 4);
  const counted = { address: '203.0.113.7', port, deadline: time + 9000, settled: true, tried: true };
  restoreSnapshot(reader, sshd, { firstHand: true, open: [[7, counted]], unclaimed: [] });
  const goodbye = (pid) => `Mar  4 00:00:00 web sshd[${pid}]: Connection closed by 203.0.113.7 port 4022 [preauth]\n`;
  reader.read({ text: goodbye(7) + goodbye(8), count: 2, live: true, time, firstLine: 1 });
  expect(reader.take(Infinity).map(({ line }) => line)).toEqual([2]);
});
