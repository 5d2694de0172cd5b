import { existsSync } from 'node:fs';
import { Network, ProgramError, runProgram } from '@merlon/core';
import type { ConfigFile } from '@merlon/core/basics';
import { assembleConfig, readSettings, type Config, type LoadedPlugin } from '@merlon/core/host';
import { discoverPlugins } from '../config/defaults.js';
import { loaderFor } from '../config/load-config.js';
import { adminAddresses } from '../machine/admin.js';
import { runningPrograms } from '../machine/processes.js';
import { rehearse } from '../machine/rehearsal.js';

const WEB_SETTINGS = ['/etc/nginx', '/etc/apache2', '/etc/httpd', '/etc/lighttpd'];
const NAMES_A_PROXY = '^[^#]*(set_real_ip_from|RemoteIP(Trusted|Internal)Proxy|extforward\\.forwarder)[[:space:]=]';
const LOCAL_PROXIES = ['cloudflared', 'haproxy', 'varnishd', 'traefik'];
const DOCKER_TRACES = ['/run/docker.sock', '/var/lib/docker/containers'];

export interface Survey {
  admin: Network[];
  /** What listens on more than loopback. */
  listeners: { port: number; program?: string }[];
  /** Those that the web server's settings believe. */
  proxies: Network[];
  localProxy: string | undefined;
  hasDocker: boolean;
  /** Those that are installed and can work here, each source with what it would read. */
  plugins: (LoadedPlugin & { reads?: string })[];
  missing: Config['missing'];
}

/** Looks at the machine, and changes nothing. A config that is there already plays no part. */
export async function survey(): Promise<Survey> {
  const file: ConfigFile = { name: 'defaults', folder: process.cwd(), content: {} };
  const [{ plugins, missing }, admin, listeners, proxies, running] = await Promise.all([
    discoverPlugins(loaderFor(file)),
    adminAddresses(),
    findListeners(),
    findProxies(),
    runningPrograms(),
  ]);
  const sources = plugins.filter(({ name }) => name.startsWith('source-'));
  const config = assembleConfig(file, readSettings(file), sources);
  return {
    ...{ admin, listeners, proxies, missing },
    localProxy: LOCAL_PROXIES.find((program) => running.has(program)),
    hasDocker: running.has('dockerd') || DOCKER_TRACES.some((path) => existsSync(path)),
    plugins: await rehearse(config, { plugins: sources, dryRun: true }, (daemon) =>
      plugins.map((loaded) => ({ ...loaded, reads: daemon.plugins.find(loaded.name)?.status.read().lines[0] })),
    ),
  };
}

async function findListeners(): Promise<Survey['listeners']> {
  const listed = await runProgram('ss', ['-ltnp']).catch(() => '');
  const byPort = new Map<number, string | undefined>();
  for (const [, address, port, program] of listed.matchAll(
    /^LISTEN +\d+ +\d+ +(\S+):(\d+) +\S+(?: +users:\(\("([\w.-]+))?/gm,
  )) {
    if (!/^\[?(?:(?:::ffff:)?127\.|::1\]?$)/.test(address!)) byPort.set(Number(port), program);
  }
  return [...byPort].sort(([a], [b]) => a - b).map(([port, program]) => ({ port, program }));
}

async function findProxies(): Promise<Network[]> {
  const args = ['-RhIiE', '--devices=skip', '--exclude-dir=*-available', NAMES_A_PROXY, ...WEB_SETTINGS];
  // grep fails for a folder that is not there, whatever it found in the others.
  const lines = await runProgram('grep', args).catch((error: unknown) =>
    error instanceof ProgramError ? error.stdout : '',
  );
  // One line may hold other directives too, such as `deny`.
  const values = lines.replace(/#.*/g, '').match(/(?<=_ip_from|(?:Trusted|Internal)Proxy|\.forwarder)[^;\n]*/gi) ?? [];
  const networks = values.flatMap((value) => value.split(/[^\w.:/]+/)).flatMap((word) => Network.parse(word) ?? []);
  // To trust everyone, as some settings do, would turn Merlon off.
  return [...new Map(networks.filter(({ length }) => length >= 8).map((network) => [network.key, network])).values()];
}
