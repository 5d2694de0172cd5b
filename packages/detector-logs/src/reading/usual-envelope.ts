import { detach, MINUTE, SECOND } from '@merlon/core';
import { bytes, sameBytes } from './chunk-bytes.js';

// Up to the hour; minutes, seconds and their fraction; and then all up to the bracket of the pid.
const SHAPE = /^(.*?[ T]\d\d:)(\d\d:\d\d)([.,]\d+)?( ?[^[]*\[)\d+\]: $/;
const ZERO = 48;
const COLON = 58;
// A small integer, which keeps the sums so.
const NO_TIME = -1_000_000_000;

/** Most lines start as an earlier one did, but for the minutes, the seconds and the pid. Those need no pattern. */
export class UsualEnvelope {
  /** Of the line that last fitted. */
  time = NaN;
  pid = 0;
  program = '';
  #modelAt = -1;
  #hour = NaN;
  #clockAt = 0;
  #tailAt = 0;
  #pidAt = 0;

  /** Call it before the first line of each chunk. */
  forget(): void {
    this.#modelAt = -1;
  }

  /** Makes a line that was read the slow way the model for those that follow, and says whether it could. */
  learn(text: string, start: number, messageAt: number, time: number, program: string): boolean {
    if (messageAt - start > 200) return false;
    const [, head, clock, fraction = '', tail] = SHAPE.exec(text.slice(start, messageAt)) ?? [];
    if (head === undefined) return false;
    this.#modelAt = start;
    this.time = time;
    this.#clockAt = head.length;
    this.#tailAt = head.length + clock!.length + fraction.length;
    this.#pidAt = this.#tailAt + tail!.length;
    this.#hour = time - this.#sinceHour(start);
    // The same string as before compares quicker than an equal one.
    if (program !== this.program) this.program = detach(program);
    return true;
  }

  /** Gives where the message starts, or -1 if the line does not fit the model. */
  read(start: number, end: number): number {
    const model = this.#modelAt;
    const tailAt = this.#tailAt;
    if (
      model < 0 ||
      start + this.#pidAt >= end ||
      !sameBytes(start, model, this.#clockAt) ||
      !sameBytes(start + tailAt, model + tailAt, this.#pidAt - tailAt)
    )
      return -1;
    let pid = 0;
    let at = start + this.#pidAt;
    for (let digit; at < end && (digit = bytes[at]! - ZERO) >= 0 && digit <= 9; at++) pid = pid * 10 + digit;
    // "]: "
    if (pid > 2 ** 30 || at + 3 > end || bytes[at] !== 93 || bytes[at + 1] !== COLON || bytes[at + 2] !== 32) return -1;
    // A message that starts with a space or a bracket may have more envelope to it.
    const next = bytes[at + 3];
    if (next === 32 || next === 40 || next === 91) return -1;
    const since = this.#sinceHour(start);
    // A step back may be the hour that repeats, which is for the stamp reader to judge.
    if (this.#hour + since < this.time - MINUTE) return -1;
    this.time = this.#hour + since;
    this.pid = pid | 0;
    return at + 3;
  }

  /** Far below zero if a digit is not one. */
  #sinceHour(start: number): number {
    const at = start + this.#clockAt;
    // Any other byte comes out above 9.
    const tenMinutes = bytes[at]! ^ ZERO;
    const minutes = bytes[at + 1]! ^ ZERO;
    const tenSeconds = bytes[at + 3]! ^ ZERO;
    const seconds = bytes[at + 4]! ^ ZERO;
    if (tenMinutes > 9 || minutes > 9 || bytes[at + 2] !== COLON || tenSeconds > 9 || seconds > 9) return NO_TIME;
    const since = (tenMinutes * 10 + minutes) * MINUTE + (tenSeconds * 10 + seconds) * SECOND;
    return at + 5 === start + this.#tailAt ? since : since + this.#fractionAt(at + 5, start + this.#tailAt);
  }

  #fractionAt(point: number, end: number): number {
    if (bytes[point] !== bytes[this.#modelAt + this.#clockAt + 5]) return NO_TIME;
    let fraction = 0;
    for (let at = point + 1, worth = 100; at < end; at++, worth = (worth / 10) | 0) {
      const digit = bytes[at]! ^ ZERO;
      if (digit > 9) return NO_TIME;
      fraction += digit * worth;
    }
    return fraction;
  }
}
