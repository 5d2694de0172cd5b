import { isUtf8 } from 'node:buffer';
import { printable } from '@merlon/core';

/** journalctl adds the cursor and the time. */
export const FIELDS = 'MESSAGE,SYSLOG_IDENTIFIER,SYSLOG_PID,_PID,_UID,_COMM,_EXE,_SYSTEMD_UNIT,_HOSTNAME';

export interface Entry {
  cursor: string;
  /** When journald got it, in microseconds. */
  time: number;
  host: string;
  pid: string;
  /** The sender chooses these two. */
  program: string;
  message: string | undefined;
  /** journald has these from the kernel. */
  uid: number | undefined;
  unit: string | undefined;
  executable: string | undefined;
  /** All that journalctl gave. */
  fields: Record<string, unknown>;
}

/** Reads a line of `journalctl -o json`. */
export function parseEntry(json: string): Entry | undefined {
  const fields = parseObject(json);
  const cursor = fields?.__CURSOR;
  const time = like(/^\d{1,16}$/, fields?.__REALTIME_TIMESTAMP);
  if (!fields || typeof cursor !== 'string' || time === undefined) return undefined;
  const uid = like(/^\d+$/, fields._UID);
  return {
    cursor,
    time: Number(time),
    host: like(/^[\w.-]{1,255}$/, fields._HOSTNAME) ?? 'localhost',
    pid: like(/^\d{1,10}$/, fields.SYSLOG_PID) ?? like(/^\d{1,10}$/, fields._PID) ?? '0',
    program: textOf(fields.SYSLOG_IDENTIFIER) ?? textOf(fields._COMM) ?? '',
    message: textOf(fields.MESSAGE),
    uid: uid === undefined ? undefined : Number(uid),
    unit: like(/./, fields._SYSTEMD_UNIT),
    executable: like(/./, fields._EXE),
    fields,
  };
}

/** Whether a syslog line can carry this name, and be read back as no other. */
export function isProgramName(name: string): boolean {
  return /^[\w./@-]{1,100}$/.test(name);
}

/** There is always a pid, since without one a detector may try the message as another service's own format. */
export function toLine({ time, host, program, pid, message = '' }: Entry): string {
  return `${new Date(time / 1000).toISOString()} ${host} ${program}[${pid}]: ${printable(message.trimEnd())}\n`;
}

function parseObject(json: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(json) as Record<string, unknown>;
  } catch {
    return undefined;
  }
}

function like(pattern: RegExp, value: unknown): string | undefined {
  return typeof value === 'string' && pattern.test(value) ? value : undefined;
}

/** A field is text, a list of bytes, null if it was too long, or a list of those if it was repeated. */
export function textOf(value: unknown): string | undefined {
  if (!Array.isArray(value)) return typeof value === 'string' ? value : undefined;
  if (typeof value[0] !== 'number') return textOf(value[0]);
  const bytes = Buffer.from(value as number[]);
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}
