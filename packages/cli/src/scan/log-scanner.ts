import { codeOf, LineSplitter, messageOf, StampReader, type Event, type Explanation, type Lines } from '@merlon/core';
import type { Replay } from '@merlon/core/host';
import { counted } from '../output/format.js';
import { tendLongScan } from '../tune-v8.js';
import type { Progress } from './progress.js';
import { openBytes } from './read-bytes.js';

const MANY_LINES = 1000;

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission denied. Run this as a user who may read it',
  Z_BUF_ERROR: 'the gzip data is cut short. What came before was scanned',
  Z_DATA_ERROR: 'the gzip data is damaged. What came before was scanned',
};

type Hints = Pick<Lines, 'service' | 'timeZone'>;
type Chunk = NonNullable<ReturnType<LineSplitter['push']>>;

export interface ScanOptions {
  /** Hears what was made of each line. It makes the scan slower. */
  observe?: (explanation: Explanation, line: number) => void;
  open?: typeof openBytes;
}

/** Turns files into events. A file that fails is reported, and does not stop the others. */
export class LogScanner {
  lines = 0;
  skipped = 0;
  readonly replay: Replay;
  readonly progress: Progress;
  readonly #hints: Hints;
  #failed = false;

  constructor(replay: Replay, hints: Hints, progress: Progress) {
    this.replay = replay;
    this.progress = progress;
    this.#hints = hints;
  }

  get hasFailed(): boolean {
    return this.#failed || this.replay.hasFailed;
  }

  /** Gives a file's events in batches: one for each chunk, even if it is empty. */
  async *scan(origin: string, { observe, open = openBytes }: ScanOptions = {}): AsyncGenerator<Event[]> {
    const { replay, progress } = this;
    const { service, timeZone } = this.#hints;
    let seemsLog: boolean | undefined;
    let firstLine = 1;
    let skipped = 0;
    try {
      const { bytes, modified: time } = open(origin, (length) => progress.advance(length));
      for await (const { text, count, times, skipped: tooLong } of splitLines(bytes)) {
        const lines: Lines = {
          type: 'lines',
          origin,
          live: false,
          time,
          firstLine,
          text,
          count,
          times,
          service,
          timeZone,
        };
        const { events: prompt, explanations } = observe
          ? replay.explain(lines)
          : { events: replay.detect(lines), explanations: [] };
        const late = await replay.settle();
        const events = late.length > 0 ? [...prompt, ...late].sort((a, b) => a.time - b.time) : prompt;
        explanations.forEach((explanation, index) => observe!(explanation, firstLine + index));
        if (!seemsLog && lines.text.trim() !== '')
          seemsLog = events.length > 0 || lines.times !== undefined || hasStamp(lines.text);
        firstLine += lines.count;
        skipped += tooLong;
        progress.show((this.lines += lines.count));
        if (this.lines > MANY_LINES) tendLongScan();
        yield events;
      }
    } catch (error) {
      this.#failed = true;
      progress.say(`${origin}: ${CAUSES[codeOf(error) ?? ''] ?? messageOf(error)}.`);
    }
    const last = replay.finish(origin);
    if (last.length > 0) yield last;
    else if (seemsLog === false && !observe)
      progress.say(`${origin}: this does not look like a log: it has no time stamps, and no line was understood.`);
    if (skipped > 0) progress.say(`${origin}: skipped ${counted(skipped, 'line')} over 64 KB.`);
    this.skipped += skipped;
  }
}

async function* splitLines(bytes: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Chunk> {
  const splitter = new LineSplitter();
  for await (const chunk of bytes) {
    const lines = splitter.push(chunk);
    if (lines) yield lines;
  }
  const last = splitter.end();
  if (last) yield last;
}

function hasStamp(text: string): boolean {
  const stamps = new StampReader({ reference: Date.now() });
  return text.split('\n', 100).some((line) => stamps.find(line) !== undefined);
}
