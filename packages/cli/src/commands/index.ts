import type { CommandSpec } from '../command-spec.js';
import { keepFreedMemory } from '../tune-v8.js';

const JSON_FLAG = { '--json': 'print JSON' };
const FILE_FLAG = { '--file <file>': 'take addresses from a file, one to a line; - is standard input' };

const READING_FLAGS = {
  '--service <name>': "take every line for this service's",
  '--time-zone <zone>': "the zone of time stamps that state none (default: this host's)",
  '--fail2ban-filter <file>': 'read the lines with this fail2ban filter alone, as in sshd.conf[mode=ddos]',
};

// Each command is loaded only when it is called, which keeps the others quick.
export const COMMANDS: Record<string, CommandSpec> = {
  init: {
    summary: 'look at this machine and write a config for it',
    flags: { '--print': 'print it, and write nothing', '--force': 'replace a config that is there, and keep a copy' },
    examples: ['', '--print', '--config ./merlon.config.yaml'],
    load: async () => (await import('../init/init.js')).init,
  },
  doctor: {
    summary: 'prove each stage, from the logs to the firewall, and say how to mend what fails',
    flags: JSON_FLAG,
    examples: ['', '--json'],
    load: async () => (await import('../doctor/doctor.js')).doctor,
  },
  service: {
    summary: 'write or remove the systemd unit',
    arguments: '<install|uninstall>',
    flags: {
      '--print': 'print the unit, and write nothing',
      '--force': 'replace or remove a unit that Merlon did not write',
    },
    examples: ['install', 'install --print', 'uninstall'],
    load: async () => (await import('../service/service.js')).service,
  },
  run: {
    summary: 'run the daemon in the foreground',
    flags: { '--dry-run': 'decide as usual, but change nothing in the system' },
    examples: ['', '--dry-run --config new.yaml'],
    load: async () => (await import('./run.js')).run,
  },
  scan: {
    summary: 'replay logs and show who would be banned, and why',
    arguments: '<file...>',
    flags: {
      ...READING_FLAGS,
      '--json': 'print the bans as JSON',
      '--events': 'print each event as a line of JSON',
      '--compare <config>': 'show who this config and that one would treat differently',
      '--unmatched': 'group the lines that nothing understood',
    },
    examples: [
      '/var/log/auth.log*',
      '--events --service sshd - < sshd.log',
      '--config new.yaml --compare old.yaml auth.log',
    ],
    async load() {
      keepFreedMemory();
      return (await import('./scan.js')).scan;
    },
  },
  explain: {
    summary: 'show what Merlon makes of a log line, or of each line of a file',
    arguments: '<line-or-file>',
    flags: { ...READING_FLAGS, '--json': 'print a line of JSON for each' },
    examples: ["'Mar  4 10:00:01 web sshd[7]: Invalid user bob from 203.0.113.7'", '- < sample.log'],
    load: async () => (await import('./explain.js')).explain,
  },
  status: {
    summary: 'show whether protection is working',
    flags: JSON_FLAG,
    examples: ['', '--json'],
    load: async () => (await import('./status.js')).status,
  },
  list: {
    summary: 'list the bans in force',
    flags: { ...JSON_FLAG, '--shadow': 'list those that rules in shadow would have made' },
    examples: ['', '--json'],
    load: async () => (await import('./list.js')).list,
  },
  why: {
    summary: 'show the rule and the evidence behind a ban',
    arguments: '<address>',
    flags: JSON_FLAG,
    examples: ['203.0.113.7'],
    load: async () => (await import('./why.js')).why,
  },
  ban: {
    summary: 'ban addresses or prefixes by hand',
    arguments: '[address...]',
    flags: {
      '--for <duration>': 'how long: 90s, 10m, 14h, 30d or forever (default: 1d)',
      '--action <action>': 'drop (the default), reject, tarpit, redirect or challenge',
      '--browser <id>': 'only this browser at the address, as the gate names it',
      '--ports <list>': 'only these TCP and UDP ports, such as 22,80',
      '--reason <text>': 'a note for list and why',
      ...FILE_FLAG,
    },
    examples: ['203.0.113.7 --for 2h', '198.51.100.0/24 --for forever --ports 25,587', '--file offenders.txt'],
    load: async () => (await import('./by-hand.js')).ban,
  },
  unban: {
    summary: 'lift the bans of addresses, or all those inside a prefix',
    arguments: '[address...]',
    flags: { '--browser <id>': 'only the bans of this browser at the address', ...FILE_FLAG },
    examples: ['203.0.113.7', '0.0.0.0/0 ::/0'],
    load: async () => (await import('./by-hand.js')).unban,
  },
  allow: {
    summary: 'never block these addresses, and lift their bans; with none, list them',
    arguments: '[address...]',
    flags: { '--for <duration>': 'how long (default: forever)', '--remove': 'stop allowing them', ...FILE_FLAG },
    examples: ['192.0.2.10', '192.0.2.10 --for 2h', '192.0.2.10 --remove'],
    load: async () => (await import('./by-hand.js')).allow,
  },
  reload: {
    summary: 'apply a changed config, or keep the old one if it is wrong',
    examples: [''],
    load: async () => (await import('./life-cycle.js')).reload,
  },
  stop: {
    summary: 'stop the daemon and undo its changes to the system',
    flags: { '--keep': 'leave the changes; the kernel ends the bans on time' },
    examples: ['', '--keep'],
    load: async () => (await import('./life-cycle.js')).stop,
  },
  check: {
    summary: 'validate the config',
    examples: ['--config new.yaml'],
    load: async () => (await import('./check.js')).check,
  },
  config: {
    summary: 'print the merged config, with where each value came from and secrets hidden',
    flags: { ...JSON_FLAG, '--schema': 'print a JSON Schema for editors instead, for the plugins that are installed' },
    examples: ['', '--schema > merlon.schema.json'],
    load: async () => (await import('./config.js')).config,
  },
  db: {
    summary: 'write all that the store holds to a file, or fill a store from one; - is a pipe',
    arguments: '<export|import> <file>',
    flags: { '--replace': 'export over a file that is there, or import over all that the store holds' },
    examples: ['export merlon.jsonl', 'import merlon.jsonl --config new.yaml', 'export - | gzip > merlon.jsonl.gz'],
    load: async () => (await import('../db/db.js')).db,
  },
  plugins: {
    summary: 'list the plugins that are loaded, with versions and hooks',
    flags: JSON_FLAG,
    examples: ['', '--json'],
    load: async () => (await import('./plugins.js')).plugins,
  },
  completion: {
    summary: 'print a script that completes commands and flags in a shell',
    arguments: '<bash|zsh|fish>',
    examples: [
      'bash > /etc/bash_completion.d/merlon',
      'zsh > /usr/local/share/zsh/site-functions/_merlon',
      'fish > ~/.config/fish/completions/merlon.fish',
    ],
    load: async () => (await import('../completion/completion.js')).completion,
  },
};
