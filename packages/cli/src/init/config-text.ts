import { printable, type Network } from '@merlon/core';
import { isMap } from '@merlon/core/basics';
import type { Survey } from './survey.js';

const MOST_LISTENERS = 12;

export function configText(found: Survey): string {
  const { admin, listeners, proxies, localProxy, plugins, missing } = found;
  const has = (stage: string): boolean => plugins.some(({ name }) => name.startsWith(stage));
  const services = listeners
    .slice(0, MOST_LISTENERS)
    .map(({ port, program }) => (program ? `${port} (${program})` : port));
  const lines = [
    '# Written by "merlon init". After a change, run "merlon check" and "merlon reload".',
    ...(services.length > 0
      ? [`# Listening here: ${services.join(', ')}${listeners.length > MOST_LISTENERS ? ' and more' : ''}.`]
      : []),
    '',
    admin.length > 0
      ? '# Never banned. This is where your SSH login came from: change it if that address is not yours to keep.'
      : '# Never banned. No SSH login was found, so add the addresses that you manage this host from.',
    `allow: ${listOf(admin)}`,
    '',
    ...(localProxy
      ? [`# ${localProxy} runs here. A firewall cannot block clients that reach it through a tunnel or a CDN.`]
      : []),
    ...(proxies.length > 0
      ? [
          "# Never banned either: the proxies that your web server's settings believe.",
          `trustedProxies: ${listOf(proxies)}`,
        ]
      : [
          '# If a CDN or a load balancer is in front, list its addresses: a ban of one would shut all visitors out.',
          '# trustedProxies: []',
        ]),
    '',
    'plugins:',
    ...[
      ...(has('source-') ? [] : [`# ${missing?.source}`]),
      ...plugins.flatMap((plugin) => [
        ...notesOn(plugin, found).map((note) => `# ${note}`),
        `${plugin.name}: ${flow(plugin.written)}`,
      ]),
      ...(has('blocker-') ? [] : [`# Nothing will be blocked. ${missing?.blocker}`]),
      ...dockerNotes(found),
    ].map((line) => `  ${line}`),
  ];
  // A process or a log may have a name that would end its comment.
  return `${lines.map(printable).join('\n')}\n`;
}

function notesOn({ name, reads, options }: Survey['plugins'][number], { listeners }: Survey): string[] {
  if (reads !== undefined) return [`${reads}.`];
  if (name.startsWith('blocker-')) return ['The best firewall that works here.'];
  if (name === 'detector-logs') return ['Finds failed logins and probes, for every service that it knows.'];
  if (name === 'detector-synflood')
    return ['Hardens the kernel in a SYN flood. It bans no one, since those addresses can be forged.'];
  if (name !== 'detector-proc-tcp') return [];
  const { ports } = options as { ports: number[] };
  const others = listeners.map(({ port }) => port).filter((port) => !ports.includes(port));
  return [
    `Bans clients that hold too many connections to ports ${ports.join(', ')}.`,
    ...(others.length > 0
      ? [`Not counted, unless you set "ports": ${others.slice(0, MOST_LISTENERS).join(', ')}.`]
      : []),
  ];
}

function dockerNotes({ hasDocker, plugins }: Survey): string[] {
  if (!hasDocker || !plugins.some(({ name }) => name === 'source-file')) return [];
  return [
    "# Docker is here. To read its containers' logs, if you trust all that they print:",
    '# containers: { use: source-file, paths: [/var/lib/docker/containers/*/*-json.log] }',
  ];
}

function listOf(networks: Network[]): string {
  return `[${networks.map((network) => (network.family === 6 ? `'${network.toString()}'` : network.toString())).join(', ')}]`;
}

/** The plain values of the default options, as YAML on one line. */
function flow(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  if (!isMap(value)) return String(value);
  const pairs = Object.entries(value).map(([key, inner]) => `${key}: ${flow(inner)}`);
  return pairs.length > 0 ? `{ ${pairs.join(', ')} }` : '{}';
}
