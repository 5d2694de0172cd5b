import { detach, MINUTE } from '@merlon/core';
import type { Fields } from './pattern.js';
import { isSameText } from './same-text.js';

const KEPT_FOR = 5 * MINUTE;
const ENDED = -Infinity;
const MOST_SESSIONS = 20_000;
const LONGEST_FIELD = 256;

interface Session {
  host: string | undefined;
  length: string | undefined;
  user: string | undefined;
  hasSeveralUsers: boolean;
  /** A failure is waiting for a line that says whose it was. */
  isPending: boolean;
  time: number;
}

/** Joins the lines of one connection, which `<F-MLFID>` marks, so that one may name the client and another the failure. */
export class Sessions {
  /** Those that the current chunk has touched. Their texts are slices of it. */
  #fresh = new Map<string, Session>();
  #young = new Map<string, Session>();
  #old = new Map<string, Session>();
  #since = -Infinity;
  #latestId: string | undefined;
  #latest: Session | undefined;
  readonly #onDrop: (count: number) => void;

  constructor(onDrop: (count: number) => void) {
    this.#onDrop = onDrop;
  }

  /** Gives who failed, if this line makes a failure known. */
  join(fields: Fields, time: number): Pick<Fields, 'host' | 'length' | 'user'> | undefined {
    const { session: id, host, user } = fields;
    if (id === undefined) return fields.isNoFailure ? undefined : fields;
    // The lines of one connection mostly come in a run.
    let session = isSameText(id, this.#latestId) ? this.#latest : this.#fresh.get(id);
    if (!session) this.#fresh.set(id, (session = take(this.#young, id) ?? take(this.#old, id) ?? blank(time)));
    // Once it has ended or been quiet, its id may be another connection's.
    if (time - session.time > KEPT_FOR) this.#fresh.set(id, (session = blank(time)));
    this.#latestId = id;
    this.#latest = session;
    if (host !== undefined) {
      session.host = host;
      session.length = fields.length;
    }
    if (user !== undefined) {
      const name = user.length > LONGEST_FIELD ? user.slice(0, LONGEST_FIELD) : user;
      session.hasSeveralUsers ||= session.user !== undefined && session.user !== name;
      session.user = name;
    }
    // Trying a second user is a failure, even if it ends well: the first must have been refused.
    const isFailure = !fields.isNoFailure || session.isPending || session.hasSeveralUsers;
    session.isPending = isFailure && session.host === undefined;
    session.time = fields.endsSession ? ENDED : time;
    return isFailure ? session : undefined;
  }

  /** Call it after each chunk. It copies what is to outlive the chunk. */
  settle(): void {
    this.#fresh.forEach((session, id) => {
      const { host, length, user, time } = session;
      if (time === ENDED || id.length > LONGEST_FIELD) return;
      if (Math.abs(time - this.#since) > KEPT_FOR || this.#young.size >= MOST_SESSIONS / 2) this.#turn(time);
      this.#young.set(detach(id), { ...session, host: kept(host), length: kept(length), user: kept(user) });
    });
    // Made afresh, so that its entries can die young.
    this.#fresh = new Map();
    this.#latestId = this.#latest = undefined;
  }

  #turn(time: number): void {
    if (this.#young.size >= MOST_SESSIONS / 2 && this.#old.size > 0) this.#onDrop(this.#old.size);
    this.#old = this.#young;
    this.#young = new Map();
    this.#since = time;
  }
}

function blank(time: number): Session {
  return { host: undefined, length: undefined, user: undefined, hasSeveralUsers: false, isPending: false, time };
}

function take(sessions: Map<string, Session>, id: string): Session | undefined {
  const session = sessions.get(id);
  if (session) sessions.delete(id);
  return session;
}

function kept(text: string | undefined): string | undefined {
  return text && detach(text.slice(0, LONGEST_FIELD));
}
