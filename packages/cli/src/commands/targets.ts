import { createReadStream } from 'node:fs';
import { decodeFile, messageOf, Network, parseRange, UsageError } from '@merlon/core';
import { shortened } from '../output/format.js';

const MOST_MISTAKES = 10;
const LARGEST_FILE = 64 * 2 ** 20;

export function parseTarget(text: string): string {
  const network = Network.parse(text.trim());
  if (!network) throw new UsageError(notATarget(text));
  return network.toString();
}

/** The networks that a command names, and those in its file. One bad line refuses them all, so that none is passed over. */
export async function readTargets(args: string[], file: string | undefined): Promise<string[]> {
  const items = [...args.map((text) => ({ text, place: '' })), ...(file === undefined ? [] : await readItems(file))];
  const mistakes: string[] = [];
  const targets = items.flatMap(({ text, place }) => {
    const network = Network.parse(text);
    const networks = network ? [network] : parseRange(text);
    if (!networks) mistakes.push(`${place}${notATarget(text)}`);
    return networks?.map(String) ?? [];
  });
  if (mistakes.length > 0) {
    const more = mistakes.length > MOST_MISTAKES ? [`... and ${mistakes.length - MOST_MISTAKES} more.`] : [];
    throw new UsageError([...mistakes.slice(0, MOST_MISTAKES), ...more, 'Nothing was changed.'].join('\n'));
  }
  if (file !== undefined && targets.length === 0) throw new UsageError(`${file} holds no address.`);
  return [...new Set(targets)];
}

async function readItems(file: string): Promise<{ text: string; place: string }[]> {
  const bytes = await readAll(file === '-' ? process.stdin : createReadStream(file)).catch((error: unknown) => {
    throw new UsageError(`${file} cannot be read: ${messageOf(error)}`);
  });
  return decodeFile(bytes)
    .split('\n')
    .map((line, index) => ({ text: line.replace(/[#;].*/s, '').trim(), place: `${file}:${index + 1}: ` }))
    .filter(({ text }) => text !== '');
}

async function readAll(source: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of source) {
    if ((length += chunk.length) > LARGEST_FILE) throw new Error('it is over 64 MB. Split it.');
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function notATarget(text: string): string {
  return `"${shortened(text, 60)}" is not an address or a prefix. Write 203.0.113.7, 203.0.113.0/24 or 2001:db8::/48.`;
}
