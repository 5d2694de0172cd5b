import { StampReader } from '@merlon/core';
import { NotALog, type OpenFile } from './open-file.js';

const MOST_CONTROLS = 0.04;
const ALLOWED_CONTROLS = '\t\n\r\x1b';

export function requireText({ head, utf16 }: OpenFile): void {
  const text = utf16 ? new TextDecoder(utf16).decode(head) : head.toString('latin1');
  // Clients choose part of a line, and must not be able to make a log pass for binary.
  if (new StampReader({ reference: Date.now() }).find(text) !== undefined) return;
  // A crash leaves runs of NULs in text, too.
  const kept = [...text.replace(/\0{8,}/g, '')];
  const controls = kept.filter((character) => character < ' ' && !ALLOWED_CONTROLS.includes(character)).length;
  if (controls > 2 && controls > kept.length * MOST_CONTROLS) {
    throw new NotALog('it is binary or compressed, not text. Take it out of "paths", or narrow the glob.');
  }
}
