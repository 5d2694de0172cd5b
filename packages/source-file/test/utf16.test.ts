import * as fs from 'node:fs';
import { expect, test } from 'vitest';
import { follow, logFolder, stamped } from './following.js';

const encode = (order, text) => (order === 'le' ? Buffer.from(text, 'utf16le') : Buffer.from(text, 'utf16le').swap16());
const FORMS = [
  ['le', '\uFEFF', false],
  ['be', '\uFEFF', true],
  ['le', '', true],
  ['be', '', false],
];
// These characters hold the bytes of a newline.
const TRICKY = 'user \u0a41\u4100\u0100\u0a0a\u0100 😀';

test.each(FORMS)('UTF-16%s is read back, followed, resumed and rotated (%#)', async (order, mark, worker) => {
  const logs = logFolder();
  const write = (text) => fs.appendFileSync(logs.at('a.log'), encode(order, text));
  const history = Array.from({ length: 3000 }, (_, index) => stamped((2999 - index) / 10, `${TRICKY} ${index}`));
  write(`${mark}${history.join('\r\n')}\r\n`);
  const { harness, delivers } = await follow({ paths: [{ path: logs.at('a.log'), worker }], watch: false });
  const expected = history.slice(-101);
  await delivers(...expected);

  write(`one\r\nhalf ${TRICKY}`);
  await delivers(...expected, 'one');
  write(' done\r\n');
  logs.rename('a.log');
  logs.gzip('a.log.1');
  await harness.restart();
  write(`${mark}after\r\n`);
  await delivers(...expected, 'one', `half ${TRICKY} done`, 'after');
});

test.each(FORMS)('UTF-16%s may be cut at any byte (%#)', async (order, mark) => {
  const logs = logFolder();
  logs.append('a.log');
  const { harness, look, lines } = await follow({ paths: [logs.at('a.log')], watch: false });
  fs.appendFileSync(logs.at('a.log'), encode(order, `${mark}first\n`));
  for (const [index, byte] of encode(order, `${TRICKY}\nlast\n`).entries()) {
    fs.appendFileSync(logs.at('a.log'), Buffer.of(byte));
    await (index % 5 === 0 ? harness.restart() : look());
  }
  await expect.poll(async () => (await look(), lines())).toEqual(['first', TRICKY, 'last']);
});
