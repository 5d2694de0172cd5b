import type { Entry } from './entry.js';

/** Decides which entries are read, and what lines they become. */
export interface Selection {
  /** Arguments for journalctl, whose index then passes over all other entries. */
  readonly matches: string[];
  /** Called before each batch of entries. */
  refresh?(): void;
  linesOf(entries: Entry[]): [origin: string, lines: string[]][];
}
