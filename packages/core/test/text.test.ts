import { escapeMarkup, LineSplitter, printable, safeJson } from '@merlon/core';
import { seeded } from '@merlon/testkit';
import { expect, test } from 'vitest';

function split(bytes, nextSize) {
  const splitter = new LineSplitter();
  const batches = [];
  for (let at = 0, size; at < bytes.length; at += size)
    batches.push(splitter.push(bytes.subarray(at, at + (size = nextSize()))));
  const all = [...batches, splitter.end()].filter(Boolean);
  const sum = (field) => all.reduce((total, batch) => total + batch[field], 0);
  return {
    lines: all
      .map(({ text }) => text)
      .join('')
      .split('\n')
      .slice(0, -1),
    count: sum('count'),
    skipped: sum('skipped'),
  };
}

test('lines are the same however the bytes are cut', () => {
  const longest = 'x'.repeat(65536);
  const bytes = Buffer.concat([
    Buffer.from(`\uFEFFfirst\r\nzwölf\n${longest}\n${longest}y\n${'é'.repeat(40_000)}\n`),
    Buffer.from('latin \xe9\n', 'latin1'),
    Buffer.from(`torn${'\0'.repeat(100_000)}after a crash\none\0nul\nno newline`),
  ]);
  const lines = ['first', 'zwölf', longest, '', '', 'latin é', 'after a crash', 'one\0nul', 'no newline'];
  const random = seeded(3);
  for (const most of [20, 5000, 70_000, 1e7])
    expect(split(bytes, () => 1 + most / 2 + random(most))).toEqual({ lines, count: 9, skipped: 2 });
});

test('a half-written line is held, and the place stays before it', () => {
  const splitter = new LineSplitter();
  expect(splitter.push(Buffer.from('one\ntw')).text).toBe('one\n');
  expect(splitter.pending).toBe(2);
  expect(splitter.push(Buffer.from('o\n')).text).toBe('two\n');
  expect(splitter.pending).toBe(0);
});

test('control characters are spelt out', () => {
  expect(printable('a\x1b[2J\n\x9b\u202eé')).toBe('a\\x1b[2J\\x0a\\x9b\\u{202e}é');
});

test('JSON and markup keep hostile text as text', () => {
  const text = 'é\x1b\x7f\x9b\u202e\u2028\u{e0041}\u{1f600}';
  expect(safeJson([text])).toBe(String.raw`["é\u001b\u007f\u009b\u202e\u2028\udb40\udc41${'\u{1f600}'}"]`);
  expect(JSON.parse(safeJson({ text }, 2))).toEqual({ text });
  expect(escapeMarkup(`<a b="c" d='&'>`)).toBe('&lt;a b=&quot;c&quot; d=&#39;&amp;&#39;&gt;');
});
