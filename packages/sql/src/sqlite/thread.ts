import { Worker } from 'node:worker_threads';
import { messageOf } from '@merlon/core';
import type { Reply, Request, Setting } from './thread-main.js';

/** A connection on a thread of its own. It keeps the process alive only while it is busy. */
export class Thread {
  readonly #worker: Worker;
  readonly #ended: Promise<unknown>;
  /** Answers come in the order of the questions. */
  readonly #waiting: ((reply: Reply) => void)[] = [];
  isRunning = true;

  constructor(workerData: Setting) {
    this.#worker = new Worker(new URL('./thread-main.js', import.meta.url), {
      execArgv: [],
      workerData,
      resourceLimits: { maxYoungGenerationSizeMb: 12 },
    });
    this.#ended = new Promise((resolve) => this.#worker.once('exit', resolve));
    const fail = (error: string): void => {
      this.isRunning = false;
      for (const answer of this.#waiting.splice(0)) answer({ error });
    };
    this.#worker.on('error', (error) => fail(messageOf(error)));
    this.#worker.on('exit', () => fail('its thread ended'));
    this.#worker.on('message', (reply: Reply) => {
      this.#waiting.shift()?.(reply);
      if (this.#waiting.length === 0 && this.isRunning) this.#worker.unref();
    });
  }

  get backlog(): number {
    return this.#waiting.length;
  }

  async ask<Answer>(request: Request): Promise<Answer> {
    if (!this.isRunning) throw new Error('its thread ended');
    this.#worker.ref();
    this.#worker.postMessage(request);
    const reply = await new Promise<Reply>((resolve) => this.#waiting.push(resolve));
    if ('error' in reply) throw new Error(reply.error);
    return reply.answer as Answer;
  }

  // It is asked to end, and never terminated: ending a thread inside a native call can take the process with it.
  async end(): Promise<void> {
    this.isRunning = false;
    this.#worker.ref();
    this.#worker.postMessage('end');
    await this.#ended;
  }
}
