import { detach } from '@merlon/core';
import { MESSAGE_AT, modelEnvelope, PID, readEnvelope, rows, SINCE_HOUR } from '../skimmer.js';

// Up to the hour; minutes, seconds and their fraction; and then all up to the bracket of the pid.
const SHAPE = /^(.*?[ T]\d\d:)(\d\d:\d\d(?:[.,]\d+)?)( ?[^[]*\[)\d+\]: $/;

/** Most lines start as an earlier one did, but for the minutes, the seconds and the pid. Those need no pattern. */
export class UsualEnvelope {
  /** Of the line that last fitted. */
  hour = NaN;
  sinceHour = 0;
  pid = 0;
  program = '';
  #isLoaded = false;
  #hasModel = false;

  get time(): number {
    return this.hour + this.sinceHour;
  }

  /** Call it before the first line of each chunk, and say whether the skimmer has loaded it. */
  begin(isLoaded: boolean): void {
    this.#isLoaded = isLoaded;
    this.#hasModel = false;
  }

  /** Makes a line that was read the slow way the model for those that follow, and says whether it could. */
  learn(text: string, start: number, messageAt: number, time: number, program: string): boolean {
    const parts = this.#isLoaded && messageAt - start <= 200 ? SHAPE.exec(text.slice(start, messageAt)) : null;
    if (!parts) return false;
    const clockAt = parts[1]!.length;
    const tailAt = clockAt + parts[2]!.length;
    modelEnvelope(start, clockAt, tailAt, tailAt + parts[3]!.length);
    this.#hasModel = readEnvelope(start, 0);
    if (!this.#hasModel) return false;
    this.sinceHour = rows[SINCE_HOUR]!;
    this.hour = time - this.sinceHour;
    // The same string as before compares quicker than an equal one.
    if (program !== this.program) this.program = detach(program);
    return true;
  }

  /** Gives where the message starts, or -1 if the line does not fit the model. */
  read(start: number): number {
    if (!this.#hasModel || !readEnvelope(start, this.sinceHour)) return -1;
    this.sinceHour = rows[SINCE_HOUR]!;
    this.pid = rows[PID]!;
    return rows[MESSAGE_AT]!;
  }
}
