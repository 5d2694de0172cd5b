import { resolve } from 'node:path';
import { Network } from '@merlon/core';
import { readText } from './layers.js';

/** Splits `ignoreip` into networks and all else, which should be host names. `file:PATH` stands for that file's words. */
export function parseIgnored(value: string, folder: string): { networks: Network[]; names: string[] } {
  const words = wordsOf(value).flatMap((word) =>
    word.startsWith('file:') ? wordsOf(readText(resolve(folder, word.replace(/^file:(?:\/\/)?/, '')))) : word,
  );
  const networks = words.map(networkOf);
  return {
    networks: networks.filter((network) => network !== undefined),
    names: words.filter((_, index) => !networks[index]),
  };
}

function wordsOf(text: string): string[] {
  // After a # fail2ban goes on reading, so an address there is spared too.
  const kept = text.replace(/#.*/g, (comment) =>
    comment
      .split(/[\s,#]+/)
      .filter(networkOf)
      .join(' '),
  );
  return kept.split(/[\s,;]+/).filter(Boolean);
}

function networkOf(word: string): Network | undefined {
  const [address = '', mask = ''] = word.replace(/[[\]]/g, '').split('/');
  const bits = Network.parseAddress(mask)?.bits;
  if (typeof bits === 'number') return Network.parse(`${address}/${Math.clz32(~bits)}`);
  return Network.parse(mask ? `${address}/${mask}` : address);
}
