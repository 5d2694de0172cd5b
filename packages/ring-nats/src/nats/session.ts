import { AckPolicy, JetStreamApiCodes, JetStreamApiError, jetstreamManager } from '@nats-io/jetstream';
import type { ConsumerMessages, JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import { connect, nanos, type NatsConnection, type NodeConnectionOptions } from '@nats-io/transport-node';
import { PATIENCE } from './connect.js';
import type { Stream } from './streams.js';

export interface Stored {
  subject: string;
  data: Uint8Array;
  sequence: number;
  /** When the broker stored it, by its own clock. */
  stamp: number;
}

/** One connection to NATS. It is never mended: at the first fault it ends, and the next one starts afresh. */
export class Session {
  /** Rejects with the reason why it ended. */
  readonly ended: Promise<never>;
  readonly #connection: NatsConnection;
  readonly #manager: JetStreamManager;
  readonly #client: JetStreamClient;
  #fault: Error | undefined;

  private constructor(connection: NatsConnection, manager: JetStreamManager) {
    this.#connection = connection;
    this.#manager = manager;
    this.#client = manager.jetstream();
    this.ended = connection.closed().then((error) => {
      throw this.#fault ?? error ?? new Error('the connection was lost');
    });
    this.ended.catch(() => {});
  }

  static async open(options: NodeConnectionOptions): Promise<Session> {
    const connection = await connect(options);
    return new Session(connection, await jetstreamManager(connection, { checkAPI: false, timeout: PATIENCE }));
  }

  get server(): string {
    return this.#connection.getServer();
  }

  get isOpen(): boolean {
    return !this.#connection.isClosed();
  }

  end(fault?: unknown): Promise<void> {
    if (fault instanceof Error && this.isOpen) this.#fault ??= fault;
    return this.#connection.close();
  }

  /** A stream that is there is left as it is, since the operator may have tuned it. */
  async ensure(stream: Stream, replicas: number): Promise<void> {
    try {
      await this.#manager.streams.info(stream.name);
    } catch (error) {
      if (!(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound)) throw error;
      await this.#manager.streams.add({ ...stream, num_replicas: replicas });
    }
  }

  /** Gives the sequence. With `replacing`, the broker refuses it unless that is the subject's last: 0 for none. */
  async store(subject: string, body: string, replacing?: number): Promise<number> {
    const expect = replacing === undefined ? undefined : { lastSubjectSequence: replacing };
    return (await this.#client.publish(subject, body, { expect })).seq;
  }

  async stampOf({ name }: Stream, subject: string): Promise<number> {
    const message = await this.#manager.streams.getMessage(name, { last_by_subj: subject });
    if (!message) throw new Error(`the stream ${name} has lost a message`);
    return message.time.getTime();
  }

  /** Gives all that a stream holds, then `undefined` once, then each new message. It throws rather than skip one. */
  async *read({ name }: Stream): AsyncGenerator<Stored | undefined> {
    const { state } = await this.#manager.streams.info(name);
    const config = { ack_policy: AckPolicy.None, inactive_threshold: nanos(3 * PATIENCE) };
    const info = await this.#manager.consumers.add(name, { ...config, mem_storage: true, num_replicas: 1 });
    const consumer = this.#client.consumers.getConsumerFromInfo(info);
    const messages = await consumer.consume({
      max_messages: 200,
      idle_heartbeat: PATIENCE / 2,
      abort_on_missing_resource: true,
    });
    void this.#endIfSilent(messages, name);
    try {
      let isCurrent = state.messages === 0;
      let delivered = 0;
      if (isCurrent) yield;
      for await (const { subject, data, info } of messages) {
        if (info.deliverySequence !== ++delivered) throw new Error(`a message of ${name} was lost on the way`);
        yield { subject, data, sequence: info.streamSequence, stamp: Math.floor(info.timestampNanos / 1e6) };
        if (isCurrent || (info.pending > 0 && info.streamSequence < state.last_seq)) continue;
        isCurrent = true;
        yield;
      }
      await this.ended;
    } finally {
      messages.stop();
    }
  }

  /** Passes a message on to those who listen just now. Nothing is stored. */
  tell(subject: string, body: string): void {
    this.#connection.publish(subject, body);
  }

  listen(subject: string, hear: (subject: string, data: Uint8Array) => void): void {
    this.#connection.subscribe(subject, {
      callback: (error, message) => (error ? void this.end(error) : hear(message.subject, message.data)),
    });
  }

  // In a cluster the server that feeds a consumer can die while this connection lives, and the client would wait for ever.
  async #endIfSilent(messages: ConsumerMessages, stream: string): Promise<void> {
    for await (const { type } of messages.status())
      if (type === 'heartbeats_missed') await this.end(new Error(`the stream ${stream} has gone silent`));
  }
}
