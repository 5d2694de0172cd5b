import { definePlugin, printable, type Context, type Event, type Feed, type Lines } from '@merlon/core';
import { eventsOf } from './events.js';
import { optionsSchema, type Options } from './options.js';
import { Program } from './program.js';
import { Queue } from './queue.js';

const MOST_ORIGINS = 10_000;

declare module '@merlon/core' {
  interface RecordTypes {
    /** How detector-command hands its program's events to itself. */
    answer: { type: 'answer'; origin: string; live: boolean; time: number; to: string; events: Event[] };
  }
}

export default definePlugin({
  name: 'detector-command',
  apiVersion: 1,
  options: optionsSchema,
  setup(context, options) {
    context.status.describe(() => `Asking ${printable(options.command[0]!)} about each line`);
    if (context.mode === 'scan') setUpScan(context, options);
    else setUpDaemon(context, options);
  },
});

/** The program runs as a source, so the core restarts it, and its answers are acted on as they come. */
function setUpDaemon(context: Context, options: Options): void {
  const { hooks, status, name } = context;
  const queue = new Queue(status);
  const understood = new Map<string, number>();

  hooks.detector.tap({
    programs: options.programs,
    detect(records, report) {
      if (records.type === 'answer' && records.to === name) for (const event of records.events) report(event);
      if (records.type !== 'lines' || records.count === 0) return 0;
      queue.add(records);
      // These lines are not answered yet, so the count is that of the ones before.
      const count = understood.get(records.origin) ?? 0;
      understood.delete(records.origin);
      return count;
    },
  });

  async function relay(program: Program, lines: Lines, feed: Feed): Promise<void> {
    const answer = await program.ask(lines).catch((error: unknown) => {
      // They are not sent again, since they may be what it died of.
      status.count('lines dropped', lines.count);
      throw error;
    });
    const { origin, live, time } = lines;
    const events = eventsOf(answer, lines, status);
    const count = answer.understood ?? events.length;
    if (understood.size >= MOST_ORIGINS) understood.clear();
    if (count > 0) understood.set(origin, count);
    if (events.length > 0) feed.push({ type: 'answer', origin, live, time, to: name, events });
  }

  hooks.source.tap({
    async run(feed) {
      const program = await Program.start(context, options, feed.signal);
      feed.ready();
      try {
        for (;;) {
          const lines = queue.take();
          await (lines ? relay(program, lines, feed) : program.until<void>((wake) => (queue.onAdd = wake)));
        }
      } finally {
        await program.end();
      }
    },
  });
}

function setUpScan(context: Context, options: Options): void {
  const waiting: Lines[] = [];
  let program: Program | undefined;
  let hasFailed = false;
  context.onClose(() => program?.end());
  context.hooks.detector.tap({
    detect(records) {
      if (records.type === 'lines' && records.count > 0 && !hasFailed) waiting.push(records);
    },
    async settle(report) {
      try {
        for (const lines of waiting.splice(0)) {
          program ??= await Program.start(context, options, context.signal);
          for (const event of eventsOf(await program.ask(lines), lines, context.status)) report(event);
        }
      } catch (error) {
        hasFailed = true;
        throw error;
      }
    },
  });
}
