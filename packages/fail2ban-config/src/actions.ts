import { resolve } from 'node:path';
import { parseCalls, type Call } from './calls.js';
import { Definition } from './definition.js';
import { Layers } from './layers.js';

const FIREWALL =
  /^(?:ip6?tables|nftables|firewallcmd|ufw|route|shorewall|hostsdeny|pf|npf|ipfw|ipfilter|bsd-ipfw|osx-|apf|csf|symbiosis-)/;
const BY_PORT = /^(?:ip6?tables|nftables|firewallcmd|pf|ipfw|bsd-ipfw|osx-ipfw)/;
const REJECTS = /^(?:ip6?tables|nftables|firewallcmd|ufw)/;
const MAIL = /^(?:(?:send)?mail(?:$|-)|smtp\.py$)/;
const REPORT =
  /^(?:abuseipdb|apprise|badips|blocklist_de|complain|dshield|ipthreat|mynetwatchman|xarf-)|slack|telegram|discord|pushover|gotify|ntfy|notif/;

/** One of a jail's actions. Merlon runs none of them, and goes by their names and settings. */
export interface JailAction {
  name: string;
  /** `report` tells someone and blocks nothing. `other` may do either. */
  kind: 'firewall' | 'mail' | 'report' | 'other';
  /** For a firewall: its ports as they are written, or '' for all; and whether it answers or drops. */
  port: string;
  rejects: boolean;
  /** Any of its settings. */
  get(key: string): string | undefined;
}

export function readActions(folder: string, value: string, jailPort: string): JailAction[] {
  return parseCalls(value).map((call) => {
    const { name, options } = call;
    const kind = FIREWALL.test(name) ? 'firewall' : MAIL.test(name) ? 'mail' : REPORT.test(name) ? 'report' : 'other';
    const get = settingsOf(folder, call);
    if (kind !== 'firewall') {
      const port = /allports/.test(name) ? '' : (options.get('port') ?? jailPort);
      return { name, kind, get, port, rejects: false };
    }
    const isWide = !BY_PORT.test(name) || /allports/.test(`${name} ${get('type')} ${options.get('actiontype')}`);
    const rejects = REJECTS.test(name) && !/drop|deny/i.test(get('blocktype') ?? '');
    return { name, kind, get, rejects, port: isWide ? '' : (get('port') ?? jailPort) };
  });
}

function settingsOf(folder: string, { name, options }: Call): JailAction['get'] {
  let definition: Definition | undefined;
  return (key) => {
    const given = options.get(key);
    if (given !== undefined && !given.includes('<known/')) return given;
    // Its commands are not run, so a name that only they use need not be defined.
    definition ??= new Definition(Layers.of(resolve(folder, 'action.d', name)), options, (other) =>
      other.endsWith(key) ? undefined : '',
    );
    return definition.get(key);
  };
}
