import { defineParser } from '../parser/define-parser.js';

const { raw } = String;

const STAMP = raw`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?`;
const ZONE = raw`(?:[A-Z]{2,5}|[+-]\d+)`;
const LEVEL = '(?:LOG|FATAL|ERROR|WARNING|NOTICE|INFO|PANIC|DEBUG|DETAIL|HINT|STATEMENT|CONTEXT|QUERY|LOCATION):  ';
// With or without the number of the line: [%p] or [%p-%l].
const PID = raw`\[<id>(?<=\[\d+)(?:-\d+)?\]`;
const HOST = raw`<address>(?:\(\d+\))?`;
const LINE_NUMBER = raw`(?: \[\d+-\d+\])?`;

// Forms of log_line_prefix, after the time. The client chooses %u and %d, so no address that they could imitate is read:
// "[%p] %u@%d %h" looks just like Debian's "[%p] %u@%d" with a database named "x 192.0.2.1".
const PREFIXES = [
  raw`${HOST}[ :](?:[^[]{0,130}${PID})?.{0,200}?`, // %h [%p] ... and Amazon's %r:%u@%d:[%p]:
  raw`\[${HOST}\] (?:${PID})?.{0,200}?`, // [%h] ...
  raw`${PID}:${LINE_NUMBER} (?:user|db)=.{0,130}[, ]app=.{0,64}[, ](?:client|host)=${HOST} `, // pgBadger's
  raw`${PID}:${LINE_NUMBER} (?:(?:client|host|remote)=)?${HOST}[ ,].{0,200}?`, // [%p]: %h ...
  raw`${PID} (?:(?:client|host|remote)=)?${HOST}[ ,:][^@]{0,200}?`, // [%p] %h ...
  raw`${PID}.{0,250}?`, // [%p] and anything
  '', // none
].join('|');

// A line with two levels could be read in two ways.
const ONE_LEVEL = `(?!.{0,300}?${LEVEL}.*${LEVEL})`;
const USER = '"(?<user>.{0,63})"';
const ends = { connection: 'closes' } as const;

export default defineParser({
  service: 'postgresql',
  programs: ['postgres', 'postgresql*', 'postmaster'],
  // In its own log "[%p] " is no sequence number, and a date after it is a user name.
  ownLog: new RegExp(
    raw`(?:${ONE_LEVEL}${PID} \d{4}-.{0,250}?(?=${LEVEL})|(?=.{0,300}?${LEVEL})(?!\[[\d-]+\] \d{4}-))`,
  ),
  // Syslog adds a sequence number, and verbose logging a state code.
  prefix: new RegExp(
    raw`${ONE_LEVEL}(?:\[\d+(?:-\d+)?\] (?=\d{4}-))?(?:${STAMP} )?(?:${ZONE}[ :])?(?:${PREFIXES})(?=${LEVEL})`,
  ),
  connectionBy: 'pid',
  lendsAddress: true,
  // A little over the default authentication_timeout.
  silence: 70,
  unescaped: {
    rest: new RegExp(raw`^(?!.{0,300}?\d\d:\d\d:\d\d|\t|\[\d+\] |${LEVEL}).{0,130} FATAL:  `),
    longest: 1024,
  },
  secret: /(?<=password\s{0,9}[= ]\s{0,9}E?').*|(?<=(?:ldapbindpasswd|radiussecrets?)=)\S+/i,
  rules: [
    {
      name: 'connected',
      kind: 'routine',
      connection: 'opens',
      pattern: log(raw`connection received: host=(?:<address>|\S+)(?: port=\d+)?`),
    },
    {
      name: 'login',
      kind: 'success',
      ...ends,
      pattern: log(raw`(?:replication )?connection authorized: user=(?<user>\S+)(?: .*)?`),
    },

    {
      name: 'failed-login',
      ...ends,
      pattern: fatal(
        `(?:password|PAM|LDAP|RADIUS|GSSAPI|SSPI|BSD|Ident|certificate|OAuth bearer) authentication failed for user ${USER}`,
      ),
    },
    // A client that prefers TLS tries again without it, so one attempt may give two of these.
    {
      name: 'host-denied',
      kind: 'probe',
      ...ends,
      pattern: fatal(
        raw`(?:no pg_hba\.conf entry for (?:replication connection from )?|pg_hba\.conf rejects (?:replication )?connection for )host "<address>", user "(?<user>.{0,63}?)"(?:, .*)?`,
      ),
    },
    {
      name: 'bad-handshake',
      kind: 'probe',
      ...ends,
      pattern: raw`(?:LOG|FATAL):  (?:\w{5}: )?(?:unsupported frontend protocol \d|invalid (?:length of )?startup packet|no PostgreSQL user name).*`,
    },
    {
      name: 'back-end-down',
      kind: 'outage',
      pattern: log(
        "(?:could not (?:initialize LDAP|perform initial LDAP bind|start LDAP TLS|send RADIUS)|timeout waiting for RADIUS|pam_authenticate failed: Authentication service cannot|LDAP login failed .*: Can't contact LDAP server$).*",
      ),
    },

    { name: 'other', kind: 'routine', pattern: `${LEVEL}.*` },
  ],
});

function log(message: string): string {
  return raw`LOG:  (?:00000: )?${message}`;
}

function fatal(message: string): string {
  return raw`FATAL:  (?:\w{5}: )?${message}`;
}
