import { codeOf, messageOf, type Context } from '@merlon/core';
import { call, callAside, hasLibc } from '../native/libc.js';
import { NETLINK_NETFILTER, openNetlink, readMessages } from '../native/netlink.js';
import { Attributes } from './attributes.js';
import { Messages } from './messages.js';

// The kernel makes each answer during our own call, so there is never anything to wait for.
const DONT_WAIT = 0x40;
// The kernel is done with a few bans sooner than another thread would wake.
const SMALL_REQUEST = 1024;
const GET_GENERATION = 0xa10;
const GENERATION_ID = 1;

type Visit = (attributes: Attributes) => void;

/** Talks to the kernel's firewalls with no process between. Long work of the kernel's is done off the main thread. */
export class Netfilter {
  // Two, so that no change waits for a long listing.
  readonly #brief = new Line();
  readonly #long = new Line();
  readonly #context: Pick<Context, 'log' | 'status'>;
  #hasLibc: boolean | undefined;
  #hasComplained = false;

  constructor(context: Pick<Context, 'log' | 'status' | 'onClose'>) {
    this.#context = context;
    context.onClose(async () => void (await Promise.all([this.#brief.close(), this.#long.close()])));
  }

  /** Resolves once the kernel has taken all of it, and throws its first error. */
  send(messages: Messages, visit?: Visit): Promise<void> {
    return this.#brief.exchange(messages, visit);
  }

  /** For a dump that may be long. What is not there counts as empty. */
  async list(messages: Messages, visit: Visit, signal?: AbortSignal): Promise<void> {
    await this.#long.exchange(messages, visit, signal).catch((error: unknown) => {
      if (codeOf(error) !== 'ENOENT') throw error;
    });
  }

  /** A number that goes up by one with each change to any table of nftables, if it can be read. */
  async generation(): Promise<number | undefined> {
    if (!this.#isUsable()) return undefined;
    let generation: number | undefined;
    const request = new Messages().message({ type: GET_GENERATION }).acknowledged();
    await this.send(request, (answer) => (generation = answer.number(GENERATION_ID))).catch(() => {});
    return generation;
  }

  /** Does a job by netlink, or else again with the firewall's program, which also puts any real fault into words. */
  async orElse<T>(direct: () => Promise<T>, byProgram: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (!this.#isUsable()) return await byProgram();
    try {
      return await direct();
    } catch (error) {
      signal?.throwIfAborted();
      const result = await byProgram();
      this.#context.status.count('jobs done without netlink');
      if (!this.#hasComplained)
        this.#context.log.warn(`Netlink failed, so a slower program stood in: ${messageOf(error).split('\n')[0]}`);
      this.#hasComplained = true;
      return result;
    }
  }

  #isUsable(): boolean {
    if (this.#hasLibc === undefined && !(this.#hasLibc = hasLibc()))
      this.#context.log.info('Each ban starts a program. For quicker ones, by netlink: npm install koffi');
    return this.#hasLibc;
  }
}

/** A socket that serves one request at a time. */
class Line {
  readonly #inbox = Buffer.alloc(64 * 1024);
  #socket: number | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #requests = 0;
  #isClosed = false;

  exchange(messages: Messages, visit?: Visit, signal?: AbortSignal): Promise<void> {
    const run = (): Promise<void> => this.#exchange(messages, visit, signal).finally(() => this.#requests--);
    const done = this.#requests++ === 0 ? run() : this.#queue.then(run);
    this.#queue = done.catch(() => {});
    return done;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#queue;
    await this.#hangUp();
  }

  async #exchange({ bytes, isDump }: Messages, visit?: Visit, signal?: AbortSignal): Promise<void> {
    if (this.#isClosed) throw new Error('the plugin has closed');
    const [socket, inbox] = [(this.#socket ??= openNetlink(NETLINK_NETFILTER)), this.#inbox];
    try {
      await (isDump || bytes.length > SMALL_REQUEST ? callAside : call)('send', socket, bytes, bytes.length, 0);
      for (let isDone = false; !isDone;) {
        signal?.throwIfAborted();
        // Each read of a dump has the kernel make its next part.
        const size = await (isDump ? callAside : call)('recv', socket, inbox, inbox.length, DONT_WAIT);
        isDone = readMessages(inbox, size, (buffer, start, end) => visit?.(new Attributes(buffer, start + 4, end)));
      }
    } catch (error) {
      // What is left of this answer must not be taken for the next one.
      await this.#hangUp();
      throw error;
    }
  }

  async #hangUp(): Promise<void> {
    const socket = this.#socket;
    this.#socket = undefined;
    if (socket !== undefined) await callAside('close', socket);
  }
}
