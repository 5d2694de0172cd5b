import { detach, HOUR, type StampReader } from '@merlon/core';
import { letHourVary, MESSAGE_AT, modelEnvelope, PID, readEnvelope, rows, TIME_OF_DAY } from '../skimmer.js';

// Up to the hour; the time of day and its fraction; and then all up to the bracket of the pid.
const SHAPE = /^(.*?[ T])(\d\d:\d\d:\d\d(?:[.,]\d+)?)( ?[^[]*\[)\d+\]: $/;
const LAST_HOUR = 23;

/** Most lines start as an earlier one did, but for the time of day and the pid. Those need no pattern. */
export class UsualEnvelope {
  /** The skimmer holds one model, and all logs share it. */
  static #owner: UsualEnvelope | undefined;
  /** Of the line that last fitted. Where the clocks have changed, midnight is as they would have it now. */
  midnight = NaN;
  timeOfDay = 0;
  pid = 0;
  program = '';
  hasModel = false;
  readonly #stamps: StampReader;
  #isLoaded = false;
  #day = { midnight: NaN, isEven: false };

  constructor(stamps: StampReader) {
    this.#stamps = stamps;
  }

  get time(): number {
    return this.midnight + this.timeOfDay;
  }

  /** Call it before each chunk, and say whether the skimmer has loaded that, and whether the last line fitted. */
  begin(isLoaded: boolean, goesOn: boolean): void {
    this.#isLoaded = isLoaded;
    this.hasModel &&= isLoaded && goesOn && UsualEnvelope.#owner === this;
  }

  /** Makes a line that was read the slow way the model for those that follow, and says whether it could. */
  learn(text: string, start: number, messageAt: number, time: number, program: string): boolean {
    const parts = this.#isLoaded && messageAt - start <= 200 ? SHAPE.exec(text.slice(start, messageAt)) : null;
    if (!parts) return false;
    const clockAt = parts[1]!.length;
    const tailAt = clockAt + parts[2]!.length;
    modelEnvelope(start, clockAt, tailAt, tailAt + parts[3]!.length);
    UsualEnvelope.#owner = this;
    this.hasModel = readEnvelope(start, 0);
    if (!this.hasModel) return false;
    this.timeOfDay = rows[TIME_OF_DAY]!;
    this.midnight = time - this.timeOfDay;
    if (this.midnight !== this.#day.midnight)
      this.#day = { midnight: this.midnight, isEven: this.#isEven(parts[0], clockAt) };
    if (this.#day.isEven) letHourVary(clockAt);
    // The same string as before compares quicker than an equal one.
    if (program !== this.program) this.program = detach(program);
    return true;
  }

  /** Gives where the message starts, or -1 if the line does not fit the model. */
  read(start: number): number {
    if (!this.hasModel || !readEnvelope(start, this.timeOfDay)) return -1;
    this.timeOfDay = rows[TIME_OF_DAY]!;
    this.pid = rows[PID]!;
    return rows[MESSAGE_AT]!;
  }

  /** Whether the clocks stay as they are for the rest of the day. If not, each hour is left to the stamp reader. */
  #isEven(envelope: string, clockAt: number): boolean {
    const { previous } = this.#stamps;
    const late = this.#stamps.find(`${envelope.slice(0, clockAt)}${LAST_HOUR}${envelope.slice(clockAt + 2)}`);
    // It goes by the stamp before, and so is taken back to this one.
    this.#stamps.previous = previous;
    this.#stamps.find(envelope);
    return late === this.midnight + LAST_HOUR * HOUR + (this.timeOfDay % HOUR);
  }
}
