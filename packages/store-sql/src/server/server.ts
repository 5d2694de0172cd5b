import { codeOf, messageOf, MINUTE } from '@merlon/core';
import { Turns } from '@merlon/sql';
import { isPostgres, labelOf } from '../options.js';
import { checkFormat, migrate } from './schema.js';
import { Session } from './session.js';

const MOST_WAITING = 1000;

export interface Manner {
  /** Whether it may make and migrate the tables. */
  writes: boolean;
  /** How long the connection stays open when unused. It keeps the process alive that long. */
  idleTime: number;
  /** How long one statement may take. */
  patience?: number;
}

/** The database, over one connection that is made when needed. No error of it has the password. */
export class Server {
  readonly label: string;
  readonly #url: URL;
  readonly #manner: Manner;
  readonly #turns = new Turns();
  #session: Session | undefined;
  #timer: NodeJS.Timeout | undefined;
  #waiting = 0;
  #isClosed = false;

  constructor(url: string, manner: Manner) {
    this.#url = new URL(url);
    this.#manner = manner;
    this.label = labelOf(this.#url);
  }

  async use<T>(work: (session: Session) => Promise<T>): Promise<T> {
    if (this.#waiting >= MOST_WAITING) throw new Error('Too many queries of history are waiting. Try again later.');
    clearTimeout(this.#timer);
    this.#waiting++;
    try {
      return await this.#turns.take(() => this.#attempt(work));
    } finally {
      if (--this.#waiting === 0 && !this.#isClosed)
        this.#timer = setTimeout(() => this.#disconnect(), this.#manner.idleTime);
    }
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.#disconnect();
  }

  async #attempt<T>(work: (session: Session) => Promise<T>): Promise<T> {
    try {
      return await work(this.#session?.isOpen ? this.#session : await this.#connect());
    } catch (error) {
      this.#disconnect();
      // eslint-disable-next-line preserve-caught-error -- A driver's error may hold the whole URL, and logs print causes.
      throw new Error(`${this.label}: ${this.#withoutPassword(messageOf(error) || (codeOf(error) ?? 'failed'))}`);
    }
  }

  async #connect(): Promise<Session> {
    const { driver } = await (isPostgres(this.#url) ? import('./postgres.js') : import('./mysql.js'));
    if (this.#isClosed) throw new Error('the store is closed');
    this.#disconnect();
    const session = (this.#session = new Session(driver, this.#url, this.#manner.patience ?? MINUTE));
    await session.opened;
    await (this.#manner.writes ? migrate(session) : checkFormat(session));
    return session;
  }

  #disconnect(): void {
    this.#session?.close();
    this.#session = undefined;
  }

  #withoutPassword(message: string): string {
    const { password, searchParams } = this.#url;
    return [password, decodeURIComponent(password), searchParams.get('password')].reduce<string>(
      (text, secret) => (secret ? text.replaceAll(secret, '***') : text),
      message,
    );
  }
}
