import { closeSync, createReadStream, fstatSync, openSync, readSync } from 'node:fs';
import { utf16Of } from '@merlon/core';

type Bytes = AsyncIterable<Buffer> | Iterable<Buffer>;

// Small enough for its text to die young in V8's heap.
const CHUNK = 124 * 1024;
const NEWLINE = 10;
const RETURN = 13;
const HEAD = 512;

const NOT_TEXT: [magic: string, advice: string][] = [
  ['LPKSHHRH', 'it is a journal file. Try: journalctl --file FILE -o short-iso | merlon scan -'],
  ['\xfd7zXZ', 'it is packed with xz. Try: xzcat FILE | merlon scan -'],
  ['BZh91AY', 'it is packed with bzip2. Try: bzcat FILE | merlon scan -'],
  ['\x28\xb5\x2f\xfd', 'it is packed with zstd. Try: zstdcat FILE | merlon scan -'],
  ['PK\x03\x04', 'it is a zip archive. Unpack it first'],
  ['%PDF-', 'it is a PDF, not a log'],
];

/** Opens a file, or standard input for `-`. `onRead` hears of the bytes as they are on disk. */
export function openBytes(path: string, onRead: (length: number) => void): { bytes: Bytes; modified: number } {
  const descriptor = path === '-' ? 0 : openSync(path, 'r');
  const stats = fstatSync(descriptor);
  if (stats.isDirectory()) {
    closeSync(descriptor);
    throw new Error('it is a folder. Name the files in it');
  }
  const raw = stats.isFile()
    ? readFile(descriptor, onRead)
    : path === '-'
      ? process.stdin
      : createReadStream('', { fd: descriptor });
  return { bytes: asUtf8(raw), modified: stats.isFile() ? stats.mtimeMs : Date.now() };
}

/** Gives pieces that end with a line where they can, in one buffer. Waiting for a thread would take longer than reading. */
function* readFile(descriptor: number, onRead: (length: number) => void): Generator<Buffer> {
  const buffer = Buffer.allocUnsafeSlow(CHUNK);
  try {
    let held = 0;
    for (let length; (length = readSync(descriptor, buffer, held, CHUNK - held, null)) > 0;) {
      onRead(length);
      const filled = held + length;
      const end = buffer.lastIndexOf(NEWLINE, filled - 1) + 1 || filled;
      yield buffer.subarray(0, end);
      buffer.copyWithin(0, end, filled);
      held = filled - end;
    }
    if (held > 0) yield buffer.subarray(0, held);
  } finally {
    closeSync(descriptor);
  }
}

/** Undoes gzip and UTF-16, told by content and not by name, and refuses what is not text. */
async function* asUtf8(source: Bytes): AsyncGenerator<Buffer, void> {
  const rest = (async function* () {
    yield* source;
  })();
  let head = Buffer.alloc(0);
  for (let next; head.length < HEAD && !(next = await rest.next()).done;) head = Buffer.concat([head, next.value]);
  async function* all(copy: boolean): AsyncGenerator<Buffer, void> {
    yield head;
    for await (const chunk of rest) yield copy ? Buffer.from(chunk) : chunk;
  }

  if (head[0] === 0x1f && head[1] === 0x8b) {
    const [{ createGunzip }, { pipeline, Readable }] = await Promise.all([import('node:zlib'), import('node:stream')]);
    // The failure reaches us through the stream that we read.
    return yield* asUtf8(pipeline(Readable.from(all(true)), createGunzip({ chunkSize: CHUNK }), () => {}));
  }
  const utf16 = utf16Of(head);
  if (!utf16) {
    refuseBinary(head.toString('latin1', 0, 8 * HEAD));
    if (head.includes('\n') || !head.includes('\r')) return yield* all(false);
    // Lines that end in a bare CR, as old Macs and some exports have them.
    for await (const chunk of all(true)) yield Buffer.from(chunk.map((byte) => (byte === RETURN ? NEWLINE : byte)));
    return;
  }
  const decoder = new TextDecoder(utf16);
  for await (const chunk of all(false)) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

function refuseBinary(head: string): void {
  const known = NOT_TEXT.find(([magic]) => head.startsWith(magic));
  if (known) throw new Error(known[1]);
  // A run of NULs counts as one, since a crash leaves such runs in real logs.
  const text = head.replace(/\0+/g, '\0');
  const controls = [...text].filter((character) => character < ' ' && !'\t\n\r\x1b'.includes(character)).length;
  if (controls > 4 && controls > text.length / 16) throw new Error('it holds binary data, so it is not a text log');
}
