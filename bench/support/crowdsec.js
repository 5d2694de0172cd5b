// Debian's CrowdSec and its firewall bouncer, offline. Their install scripts register online and start services, so they are only unpacked.
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { waitFor } from '../../test/support/merlon.js';
import { waitForPort } from '../../test/support/system.js';

const ROOT = fileURLToPath(new URL('../../node_modules/.cache/crowdsec', import.meta.url));
const PARSERS = { 's00-raw': 'syslog-logs', 's01-parse': 'sshd-logs' };
const KEY = 'only-for-this-benchmark';

export const crowdsec = {
  async prepare(host, folder, log, frequency = '100ms') {
    await unpack();
    const at = (name) => join(folder, 'crowdsec', name);
    const write = (name, content) => {
      mkdirSync(dirname(at(name)), { recursive: true });
      writeFileSync(at(name), JSON.stringify(content));
    };
    write('hub/.index.json', { parsers: {}, scenarios: {}, postoverflows: {}, collections: {} });
    // With no `online_client` it has no central API to call.
    write('config.yaml', {
      common: { log_media: 'file', log_dir: at(''), log_level: 'info' },
      config_paths: { config_dir: at(''), data_dir: at(''), hub_dir: at('hub'), index_path: at('hub/.index.json') },
      crowdsec_service: { acquisition_path: at('acquis.yaml') },
      db_config: { type: 'sqlite', db_path: at('crowdsec.db'), use_wal: true },
      api: {
        client: { credentials_path: at('client.yaml') },
        server: { listen_uri: '127.0.0.1:8080', profiles_path: at('profiles.yaml') },
      },
    });
    write('acquis.yaml', { filenames: [log], labels: { type: 'syslog' } });
    write('simulation.yaml', { simulation: false });
    write('profiles.yaml', { name: 'ban', filters: ['true'], decisions: [{ type: 'ban', duration: '10m' }] });
    write('scenarios/fifth.yaml', {
      ...{ type: 'leaky', name: 'bench/fifth', description: 'The fifth failure', capacity: 4, leakspeed: '10m' },
      ...{ filter: "evt.Meta.log_type == 'ssh_failed-auth'", groupby: 'evt.Meta.source_ip' },
      labels: { remediation: 'true' },
    });
    const table = (name) => ({ enabled: true, table: name, chain: name });
    write('bouncer.yaml', {
      ...{ mode: 'nftables', update_frequency: frequency, api_url: 'http://127.0.0.1:8080/', api_key: KEY },
      ...{ log_mode: 'file', log_dir: at(''), log_level: 'info', pid_dir: at(''), deny_action: 'DROP' },
      nftables: { ipv4: table('crowdsec'), ipv6: table('crowdsec6') },
    });
    symlinkSync(join(ROOT, 'etc/crowdsec/patterns'), at('patterns'));
    for (const [stage, name] of Object.entries(PARSERS)) {
      mkdirSync(at(`parsers/${stage}`), { recursive: true });
      const parser = join(ROOT, `usr/share/crowdsec/hub/parsers/${stage}/crowdsecurity/${name}.yaml`);
      copyFileSync(parser, at(`parsers/${stage}/${name}.yaml`));
    }
    await cscli(host, folder, 'machines', 'add', 'bench', '--password', KEY, '--file', at('client.yaml'));
    await cscli(host, folder, 'bouncers', 'add', 'bench', '--key', KEY);
  },

  async store(host, folder, addresses) {
    const [agent] = await startAgent(host, folder);
    const list = join(folder, 'decisions.csv');
    for (let start = 0; start < addresses.length; start += 10_000) {
      writeFileSync(list, ['value', ...addresses.slice(start, start + 10_000), ''].join('\n'));
      await cscli(host, folder, 'decisions', 'import', '--input', list);
    }
    agent.kill();
    await agent;
  },

  async start(host, folder) {
    const [agent] = await startAgent(host, folder);
    const bouncer = host.spawn(join(ROOT, 'usr/bin/crowdsec-firewall-bouncer'), [
      '-c',
      join(folder, 'crowdsec/bouncer.yaml'),
    ]);
    await waitFor('the bouncer', async () => (await host.run('nft', ['--terse', 'list', 'ruleset'])).includes('drop'));
    // Its API answers before it follows the log.
    await waitFor('the agent', () => logOf(folder).includes('Starting processing data'));
    return [agent, bouncer];
  },
};

export const crowdsecAsShipped = { ...crowdsec, prepare: (...args) => crowdsec.prepare(...args, '10s') };

async function startAgent(host, folder) {
  const agent = host.spawn(join(ROOT, 'usr/bin/crowdsec'), ['-c', join(folder, 'crowdsec/config.yaml')]);
  const failure = await Promise.race([waitForPort(host, 8080).then(() => undefined), agent]);
  if (failure) throw new Error(`crowdsec ended: ${logOf(folder)}`);
  // In a list, since a process is a promise of its end.
  return [agent];
}

function logOf(folder) {
  return readFileSync(join(folder, 'crowdsec/crowdsec.log'), 'utf8');
}

function cscli(host, folder, ...args) {
  return host.run(join(ROOT, 'usr/bin/cscli'), ['-c', join(folder, 'crowdsec/config.yaml'), ...args]);
}

async function unpack() {
  if (existsSync(ROOT)) return;
  const cwd = `${ROOT}.new`;
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(cwd, { recursive: true });
  await execa('apt-get', ['download', 'crowdsec', 'crowdsec-firewall-bouncer'], { cwd });
  for (const file of readdirSync(cwd)) await execa('dpkg', ['--extract', file, '.'], { cwd });
  renameSync(cwd, ROOT);
}
