import { isAbsolute } from 'node:path';
import { messageOf, UsageError } from '@merlon/core';
import type { Config, LoadedPlugin, PluginLoader } from '@merlon/core/host';

const NO_SOURCE = `No source can work here. Run: npm install @merlon/source-${process.platform === 'darwin' ? 'command' : 'file'}`;
const DETECTORS = ['detector-logs'];
/** With no config the daemon follows no access log, so only `scan` needs these. */
const SCAN_DETECTORS = ['detector-http'];
/** In order of preference. */
const LINUX_BLOCKERS = ['blocker-nftables', 'blocker-ipset', 'blocker-nullroute'];
const PF_PLATFORMS = ['darwin', 'freebsd', 'openbsd', 'netbsd'];

export const DEFAULT_POLICY = 'policy-escalation';
export const DEFAULT_STORE = 'store-sqlite';

const FLOOD_DETECTORS = {
  'detector-proc-tcp': { standDownBehindProxy: true },
  // A forger could choose whose block is banned, which a site should agree to first. The kernel is still hardened.
  'detector-synflood': { levels: { 3: { banOver: false }, 4: { banOver: false } } },
};

/** Those of these plugins that are installed: by name with their options, or a list with the default ones. */
async function loadInstalled(
  loader: PluginLoader,
  wanted: readonly string[] | Record<string, object>,
): Promise<LoadedPlugin[]> {
  const entries = Array.isArray(wanted) ? wanted.map((name: string) => [name, {}] as const) : Object.entries(wanted);
  const loaded = await Promise.all(
    entries.map(([name, options]) => loader.loadIfInstalled(`@merlon/${name}`, options)),
  );
  return loaded.filter((plugin) => plugin !== undefined);
}

export function installedDetectors(loader: PluginLoader): Promise<LoadedPlugin[]> {
  return loadInstalled(loader, [...DETECTORS, ...SCAN_DETECTORS]);
}

/** A bare name means a filter of the installed fail2ban, and a path starts from the working folder. */
export async function loadFilter(loader: PluginLoader, file: string): Promise<LoadedPlugin> {
  const filter = /^[^[]*[/.]/.test(file) && !isAbsolute(file) ? `${process.cwd()}/${file}` : file;
  const loaded = await loader.loadIfInstalled('@merlon/detector-fail2ban', { filter });
  if (!loaded) throw new UsageError('--fail2ban-filter needs a plugin. Run: npm install @merlon/detector-fail2ban');
  return loaded;
}

/** What to run on this machine when the config names no plugins. */
export async function discoverPlugins(loader: PluginLoader): Promise<Pick<Config, 'plugins' | 'missing'>> {
  const blocker = await firstThatWorks(
    loader,
    PF_PLATFORMS.includes(process.platform) ? ['blocker-pf'] : LINUX_BLOCKERS,
  );
  return {
    plugins: [
      ...(await chooseSources(loader)),
      ...(await loadInstalled(loader, DETECTORS)),
      ...(process.platform === 'linux' ? await loadInstalled(loader, FLOOD_DETECTORS) : []),
      ...(blocker.found ? [blocker.found] : []),
    ],
    missing: { blocker: blocker.reasons, source: NO_SOURCE },
  };
}

/** Each service is read from one place only: the system's log or, failing that, the syslog files. */
async function chooseSources(loader: PluginLoader): Promise<LoadedPlugin[]> {
  if (process.platform === 'darwin')
    return loadInstalled(loader, { 'source-command': { commands: [{ preset: 'macos' }] } });
  const journal = process.platform === 'linux' ? (await firstThatWorks(loader, ['source-journal'])).found : undefined;
  // The file source is kept even if it finds nothing yet: it says so itself, and a log may appear.
  return [...(journal ? [journal] : []), ...(await loadInstalled(loader, { 'source-file': { syslog: !journal } }))];
}

async function firstThatWorks(
  loader: PluginLoader,
  names: readonly string[],
): Promise<{ found?: LoadedPlugin; reasons?: string }> {
  const reasons = new Set<string>();
  for (const name of names) {
    const [loaded] = await loadInstalled(loader, [name]);
    try {
      await loaded?.plugin.probe?.(loaded.options);
      if (loaded) return { found: loaded };
    } catch (error) {
      reasons.add(messageOf(error).replace(/\.?$/, '.'));
    }
  }
  if (reasons.size === 0) return { reasons: `No blocker is installed. Run: npm install @merlon/${names[0]}` };
  return {
    reasons:
      process.getuid?.() === 0 ? [...reasons].join(' ') : 'Changing the firewall needs root. Start Merlon with sudo.',
  };
}
