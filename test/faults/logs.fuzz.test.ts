import { readdirSync, readFileSync } from 'node:fs';
import { LineSplitter, MINUTE } from '@merlon/core';
import http from '@merlon/detector-http';
import logs from '@merlon/detector-logs';
import { seeded, startHarness } from '@merlon/testkit';
import { expect, test } from 'vitest';
import { isProgramName, parseEntry, toLine } from '../../packages/source-journal/dist/entry.js';
import { parseSampleLog } from '../../packages/testkit/dist/samples/sample-log.js';
import { mutate } from '../support/mutate.js';
import { SOAK } from '../support/soak.js';

const BYSTANDER = '198.18.99.99';
const FOLDER = new URL('../../packages/detector-logs/test/samples/', import.meta.url);
const SERVICES = readdirSync(FOLDER).map((file) => [
  file,
  parseSampleLog(readFileSync(new URL(file, FOLDER), 'utf8')).flat(),
]);
const WEB = [
  '203.0.113.7 - bob [04/Mar/2026:10:00:00 +0000] "GET /.env?a=1 HTTP/1.1" 404 153 "-" "curl/8.5.0" "192.0.2.9"',
  'example.com:443 2001:db8::7 - - [04/Mar/2026:10:00:00 +0000] "POST /wp-login.php HTTP/2.0" 200 9 "-" "x"',
  '{"ts":1772618400.1,"request":{"remote_ip":"203.0.113.7","method":"GET","host":"a","uri":"/.git/x","headers":{"User-Agent":["x"]}},"status":404,"size":0}',
  '{"ClientHost":"203.0.113.7","RequestMethod":"GET","RequestPath":"/.env","DownstreamStatus":404,"StartUTC":"2026-03-04T10:00:00Z"}',
];
const WRAPPED = [
  String.raw`{"log":"Failed password for root from 203.0.113.7 port 1 ssh2\n","stream":"stderr","time":"2026-03-04T10:00:00.1Z"}`,
  '2026-03-04T10:00:00.1Z stderr P Failed password for root from 203.0.113.7 port 1 ssh2',
];
const GROUPS = [
  ...SERVICES.map(([name, samples]) => [name, samples.map(({ text }) => text)]),
  ['web', WEB],
  ['containers', WRAPPED],
];

test.each(GROUPS)('spoilt lines, cut anywhere, neither crash nor stall the detectors: %s', async (origin, texts) => {
  const random = seeded(origin.length);
  const merlon = await startHarness({ plugins: [logs, http] });
  const splitter = new LineSplitter();
  let [sent, received] = [0, 0];
  for (let round = 0; round < 10 * SOAK; round++) {
    const lines = Array.from({ length: 100 }, () => mutate(random, texts[random(texts.length)], texts));
    const bytes = Buffer.from(`${[texts[0], ...lines].join('\n')}\n`, random(2) ? 'utf8' : 'latin1');
    sent += bytes.filter((byte) => byte === 10).length;
    for (let at = 0, end; at < bytes.length; at = end) {
      const split = splitter.push(bytes.subarray(at, (end = at + 1 + random(20_000))));
      if (split) merlon.push({ type: 'lines', origin, live: round % 2 === 0, time: merlon.clock.now(), ...split });
      received += split?.count ?? 0;
    }
    await merlon.clock.jump(MINUTE);
    merlon.records.length = merlon.events.length = 0;
  }
  expect([received, merlon.problems.filter((problem) => !/underst/.test(problem))]).toEqual([sent, []]);
});

test.each(SERVICES)('no text that a client chooses gets a bystander blamed: %s', async (origin, samples) => {
  const random = seeded(origin.length);
  const forged = samples.map(({ text }) => text.replace(/\d+(?:\.\d+){3}|2001:db8:[\da-f:]*[\da-f]/g, BYSTANDER));
  const open = samples.filter(({ fields }) => fields.length > 0);
  const merlon = await startHarness({ plugins: [logs] });
  const payload = (never) => {
    const pieces = Array.from({ length: 1 + random(3) }, () => {
      const text = forged[random(forged.length)];
      const around = Math.max(0, text.indexOf(BYSTANDER));
      return text.slice(Math.max(0, around - random(40)), around + BYSTANDER.length + random(60));
    });
    return [...pieces.join('')].filter((character) => !never.includes(character)).join('');
  };
  for (let round = 0; round < 1000 * SOAK && open.length > 0; round++) {
    const { text, fields } = open[random(open.length)];
    const hostile = fields.reduceRight(
      (line, { start, end, never }) => (random(3) ? line.slice(0, start) + payload(never) + line.slice(end) : line),
      text,
    );
    merlon.write(hostile, { origin });
  }
  await merlon.clock.jump(10 * MINUTE);
  const blamed = merlon.events.filter(({ address }) => String(address) === BYSTANDER);
  expect(blamed.map(({ evidence }) => evidence).slice(0, 3)).toEqual([]);
  expect(merlon.events.length > 0 || open.length === 0).toBe(true);
});

test('no request that a client sends gets a bystander blamed', async () => {
  const random = seeded(3);
  const forged = WEB.map((text) => text.replace(/203.0.113.7|2001:db8::7|192.0.2.9/g, BYSTANDER));
  const escaped = () => mutate(random, forged[random(2)], forged).slice(0, 2000).replace(/["\\]/g, '\\$&');
  const rules = { any: { match: {}, key: 'address', count: 1, within: '1m' } };
  const merlon = await startHarness({ plugins: [[http, { rules }]] });
  for (let round = 0; round < 2000 * SOAK; round++) {
    const [user, path, referer, agent] = [0, 1, 2, 3].map(() => (random(2) ? escaped() : '-'));
    merlon.write(
      `203.0.113.7 - ${user} [04/Mar/2026:10:00:00 +0000] "GET /${path} HTTP/1.1" 404 1 "${referer}" "${agent}"`,
    );
  }
  expect(new Set(merlon.events.map(({ address }) => String(address)))).toEqual(new Set(['203.0.113.7']));
});

test('a spoilt journal entry is left out, or is one line', () => {
  const random = seeded(4);
  const entries = ['"a\\nb"', '[97,10,255]', '[[97],"b"]', 'null'].map(
    (message) =>
      `{"__CURSOR":"c","__REALTIME_TIMESTAMP":"1709546401123456","_HOSTNAME":"h","_PID":"7","_UID":"0","SYSLOG_IDENTIFIER":"sshd","MESSAGE":${message}}`,
  );
  const read = Array.from({ length: 5000 * SOAK }, () => parseEntry(mutate(random, entries[random(4)], entries)));
  const lines = read.filter((entry) => entry && isProgramName(entry.program)).map(toLine);
  expect(lines.length).toBeGreaterThan(100);
  expect(lines.filter((line) => line.indexOf('\n') !== line.length - 1)).toEqual([]);
});
