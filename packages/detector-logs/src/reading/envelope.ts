import type { StampReader } from '@merlon/core';
import { UsualEnvelope } from './usual-envelope.js';

const HOST = String.raw`(?:[^\s[\]()]*[^\s[\]():] +)`;
const LEVEL = String.raw`(?:<?[a-z\d]+\.(?:emerg|alert|crit|err|error|warn|warning|notice|info|debug)>? +)`;
const TAG = String.raw`(?:(?<program>[\w./@-]+)(?:\(pam_\w+\))?(?:\[(?<pid>\d+)\]:?|:)|\[(?<bracketed>(?![\d.]+\])[\w./-]+)\]:?)`;

// "host sshd[1]: ". BusyBox puts a level after the host and FreeBSD before it; Solaris adds an id, and macOS a library.
const SYSLOG = new RegExp(
  String.raw` +${LEVEL}?${HOST}??${LEVEL}?${TAG} +(?:\[ID \d+ \w+\.\w+\] |\(lib[\w.]+\) )?`,
  'y',
);
// "host sshd 1 - [data] "
const RFC_5424 =
  /(?: \S+) (?<program>\S+) (?:(?<pid>\d+)|\S+) \S+ (?:-|(?:\[(?:[^\]"\n]|"(?:[^"\\\n]|\\.)*")*\])+) +\uFEFF?/y;
const PRIORITY = /<\d{1,3}>(1 )?/y;
// journalctl's short-monotonic: seconds since boot.
const UPTIME = /\[ *\d+\.\d{6}(?: <[ \d.]+>)?\]/y;

const SPACE = 32;
const LESS_THAN = 60;
const OPEN_BRACKET = 91;

/** Reads what a logger put in front of each message of one log. Its fields describe the line that was last read. */
export class Envelope {
  time: number | undefined;
  program: string | undefined;
  pid: number | undefined;
  /** Where the text after the time stamp starts, unless the envelope is certain. */
  bodyAt = 0;
  /** Where the program's own message starts. */
  messageAt = 0;
  readonly stamps: StampReader;
  readonly usual: UsualEnvelope;
  /** Whether `usual` has the shape of this line, and may go on from it. */
  isUsual = false;

  constructor(stamps: StampReader) {
    this.stamps = stamps;
    this.usual = new UsualEnvelope(stamps);
  }

  /** With a pid, it is no service's own format that happens to look like syslog. */
  get isCertain(): boolean {
    return this.pid !== undefined;
  }

  read(text: string, start: number, end: number): void {
    const { usual } = this;
    const messageAt = usual.read(start);
    if (messageAt < 0) return this.#readSlowly(text, start, end);
    this.isUsual = true;
    this.time = usual.time;
    this.program = usual.program;
    this.pid = usual.pid;
    this.messageAt = messageAt;
  }

  #readSlowly(text: string, start: number, end: number): void {
    if (this.isUsual) this.stamps.previous = this.usual.time;
    this.isUsual = false;
    this.program = this.pid = undefined;
    const first = text.charCodeAt(start);
    const priority = first === LESS_THAN ? matchAt(PRIORITY, text, start) : null;
    let at = start + (priority?.[0].length ?? 0);
    if (first === OPEN_BRACKET) {
      at = this.#readBracketed(text, start);
    } else {
      this.time = this.stamps.read(text, at);
      if (this.time !== undefined) at = this.stamps.end;
    }
    this.bodyAt = this.messageAt = at > start && text.charCodeAt(at) === SPACE ? at + 1 : at;
    if (at === start) return;
    this.#readTag(priority?.[1] ? RFC_5424 : SYSLOG, text, at, end);
    if (this.pid !== undefined && this.time !== undefined)
      this.isUsual = this.usual.learn(text, start, this.messageAt, this.time, this.program!);
  }

  #readBracketed(text: string, start: number): number {
    this.time = this.stamps.read(text, start + 1);
    if (this.time !== undefined && text[this.stamps.end] === ']') return this.stamps.end + 1;
    return start + (matchAt(UPTIME, text, start)?.[0].length ?? 0);
  }

  #readTag(form: RegExp, text: string, at: number, end: number): void {
    const match = matchAt(form, text, at);
    if (!match || form.lastIndex > end) return;
    const { program, bracketed, pid } = match.groups!;
    this.program = program ?? bracketed;
    this.pid = pid === undefined ? undefined : Number(pid);
    this.messageAt = form.lastIndex;
  }
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}
