import { printable, UsageError } from '@merlon/core';

/** A place in a pattern that is being read. */
export class Cursor {
  at = 0;

  constructor(readonly text: string) {}

  get isAtEnd(): boolean {
    return this.at >= this.text.length;
  }

  sees(text: string): boolean {
    return this.text.startsWith(text, this.at);
  }

  take(text: string): boolean {
    if (!this.sees(text)) return false;
    this.at += text.length;
    return true;
  }

  /** `pattern` must be sticky. */
  match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text);
    if (match) this.at = pattern.lastIndex;
    return match;
  }

  next(): number {
    const code = this.text.codePointAt(this.at) ?? this.refuse('it ends too early');
    this.at += code > 0xffff ? 2 : 1;
    return code;
  }

  refuse(reason: string): never {
    throw new UsageError(`${reason}, at "${printable(this.text.slice(Math.max(0, this.at - 25), this.at))}".`);
  }
}
