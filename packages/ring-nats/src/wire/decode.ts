import { Network, printable, z } from '@merlon/core';

export const VERSION = 1;
export const MALFORMED = 'messages dropped as malformed';

/** Stands for the end of a permanent ban. It is later than any other time, and still a valid date. */
export const FOREVER = 8e15;

export const time = z.int().min(0).max(FOREVER);

/** An address or a prefix, spelt the one way that it is a key by. */
export const target = z
  .string()
  .max(49)
  .refine((text) => Network.parse(text)?.toString() === text);

const utf8 = new TextDecoder();

export function text(longest: number): z.ZodType<string> {
  return z
    .string()
    .max(longest)
    .transform((given) => clip(given, longest));
}

export function clip(given: string, longest: number): string {
  return printable(given.slice(0, longest)).slice(0, longest);
}

/** The length is checked first, so that a list which is too long costs nothing. */
export function list<Item extends z.ZodType>(item: Item, most: number): z.ZodType<z.output<Item>[]> {
  return z.custom<z.input<Item>[]>((given) => Array.isArray(given) && given.length <= most).pipe(z.array(item));
}

/** Fields that a schema does not name are passed over, so that a later release may add some. */
export function decode<Schema extends z.ZodType>(
  schema: Schema,
  data: Uint8Array,
  mostBytes: number,
): z.output<Schema> | undefined {
  if (data.length > mostBytes) return undefined;
  try {
    const message = JSON.parse(utf8.decode(data)) as { v?: unknown };
    return message.v === VERSION ? schema.safeParse(message).data : undefined;
  } catch {
    return undefined;
  }
}

export function encode(message: object): string {
  return JSON.stringify({ v: VERSION, ...message });
}
