import type { EventKind } from '@merlon/core';

export interface RuleDefinition {
  /** Rules that differ only in wording may share a name. */
  name: string;
  /**
   * The default is `auth`. Two kinds make no event: an `outage` is the server's own fault, and excuses the failures
   * of its connection or, if it names none, all those of the next ten seconds; a `routine` line is known and of no interest.
   */
  kind?: EventKind | 'outage' | 'routine';
  /**
   * It must match the whole message. Placeholders: `<address>`, `<user>`, `<port>`, `<count>`, `<id>`, `<time>`.
   * Which digits stand at a `<port>` must not decide between rules.
   */
  pattern: RegExp | string;
  /**
   * When the line counts, for a service that tells of one attempt in several lines:
   * - `always`, the default: at once;
   * - `if-alone`: once, when its connection ends, unless that counted an attempt or logged in;
   * - `if-unclaimed`: unless an attempt or a login from the same address follows. For lines of a helper process.
   */
  counts?: 'always' | 'if-alone' | 'if-unclaimed';
  /**
   * Where several parts of a service each report the same attempts, name the part: the one that saw most is believed.
   * With `if-unclaimed`, the parts are password databases that are asked in turn, and a later one may accept the user.
   */
  witness?: string;
  /** The line is the first or the last of its connection. */
  connection?: 'opens' | 'closes';
  /** Its `<count>` is the total so far, so only the rise since the last such line is news. */
  runningTotal?: boolean;
  /** A third party can have the service write this line, as with a UDP packet whose source is forged. */
  forgeable?: boolean;
  /** The line is the start of a message that was broken by a newline, and this finds its last line. See `unescaped`. */
  unfinished?: RegExp;
}

export interface ParserDefinition {
  service: string;
  /** Its names in syslog. `*` stands for any text. */
  programs?: readonly string[];
  /** If it can write a log of its own: what stands there between the time stamp, if any, and the message; or `true` for nothing. */
  ownLog?: RegExp | true;
  /** What may stand before any message, and is no part of it. It may hold placeholders, as may `ownLog`. */
  prefix?: RegExp;
  /** What ties lines together, where no pattern captures an `<id>`. The default is the address alone. */
  connectionBy?: 'pid' | 'address';
  /** The line that `opens` a connection lends its address to the later ones, which need name none. */
  lendsAddress?: boolean;
  /** How long a connection may be silent and still not be over, in seconds. The default is 60. */
  silence?: number;
  /** The service that may check passwords for this one, and whose `if-unclaimed` lines then tell of the same attempts. */
  checkedBy?: string;
  /** It may send a message to syslog twice. */
  echoes?: boolean;
  /**
   * For a service that logs a client's newlines as they are, so that one message can pass for several. `rest` finds a line
   * that only continues another, and `longest` is the most bytes that a message can have. These are not believed: the
   * line before a `rest`, the lines after an `unfinished` one, and a `forgeable` one so long that it may have been cut.
   * With `wholeLines`, a careful client can still write lines that look whole, so all events of its own log are forgeable.
   */
  unescaped?: { rest: RegExp; longest: number; wholeLines?: boolean };
  /** Each match of this is hidden in whatever is stored or shown. */
  secret?: RegExp;
  /** The first that matches a message decides. */
  rules: readonly RuleDefinition[];
}
