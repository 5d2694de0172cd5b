import { basename } from 'node:path';
import { printable, type Status } from '@merlon/core';
import { Accounts, FIRST_ORDINARY_UID } from './accounts.js';
import { isProgramName, toLine, type Entry } from './entry.js';
import type { SitePrograms } from './options.js';
import { PAM, PROGRAMS, type Program } from './programs.js';
import type { Selection } from './selection.js';
import { isAmong, runsOthersCode } from './units.js';

const WEB_SERVERS = ['apache', 'nginx'];

/** Decides which entries are wanted, and whether their sender is who it says it is. */
export class Senders implements Selection {
  readonly #site: Map<string, SitePrograms[string]>;
  readonly #programs: Program[];
  readonly #byName: Map<string, Program>;
  readonly #status: Status;
  readonly #accounts = new Accounts();

  /** `wanted` are the programs of the site's and third parties' parsers. */
  constructor(site: SitePrograms, wanted: readonly string[], status: Status) {
    this.#site = new Map(Object.entries(site));
    this.#status = status;
    const added = [...Object.keys(site), ...wanted].filter(
      (name) => isProgramName(name) && name !== PAM.name && !variantOf(PROGRAMS, name),
    );
    for (const pattern of wanted.filter((name) => name.includes('*'))) {
      const isNamed = Object.keys(site).some((name) => name.startsWith(pattern.split('*')[0]!));
      if (!isNamed)
        status.problem(
          `pattern ${pattern}`,
          `A parser reads "${pattern}", but the journal cannot match by pattern. Name each program under "programs".`,
        );
    }
    // A built-in program comes last, and so keeps its names.
    this.#programs = [
      ...added.map((name) => ({ names: [name], units: [`${name}.service`].filter((unit) => !runsOthersCode(unit)) })),
      ...PROGRAMS,
    ];
    this.#byName = new Map(this.#programs.flatMap((program) => program.names.map((name) => [name, program])));
  }

  /** Arguments for journalctl, whose index then passes over all other entries. */
  get matches(): string[] {
    const programs = this.#programs.filter(({ names }) => !this.#isOff(names[0]!));
    const names = new Set([...programs.flatMap(({ names }) => names), ...this.#site.keys()]);
    const processes = programs.flatMap(({ variants }) => variants?.processes ?? []);
    const wider = [...PAM.matches, ...processes.map((name) => `_COMM=${name}`)];
    return [...[...names].map((name) => `SYSLOG_IDENTIFIER=${name}`), ...wider.flatMap((match) => ['+', match])];
  }

  /** Call it before each batch of entries. */
  refresh(): void {
    this.#accounts.refresh();
    for (const [name, trust] of this.#site) {
      const unknown = trust?.users.find((user) => this.#accounts.uidOf(user) === undefined);
      const message = `programs.${name}.users: "${unknown}" is not in /etc/passwd. Correct the name, or write its uid.`;
      if (unknown === undefined) this.#status.resolve(`account ${name}`);
      else this.#status.problem(`account ${name}`, message);
    }
  }

  linesOf(entries: Entry[]): [origin: string, lines: string[]][] {
    const admitted = entries.filter((entry) => this.admits(entry));
    const lines = admitted.filter(({ message }) => message !== undefined).map(toLine);
    if (lines.length < admitted.length)
      this.#status.count('unreadable entries skipped', admitted.length - lines.length);
    return [['journal', lines]];
  }

  admits(entry: Entry): boolean {
    const program = this.#programOf(entry);
    if (!program || this.#isOff(program.names[0]!) || this.#isOff(entry.program)) return false;
    if (this.#isTrusted(entry, program)) return true;
    this.#status.count('entries refused for their sender');
    if (looksReal(entry, program)) this.#status.problem(`sender ${program.names[0]}`, advice(entry, program));
    return false;
  }

  #programOf({ program: name, message = '' }: Entry): Program | undefined {
    if (!isProgramName(name)) return undefined;
    const known = this.#byName.get(name) ?? variantOf(this.#programs, name);
    return known ?? (PAM.message.test(message) ? { names: [PAM.name] } : undefined);
  }

  #isOff(name: string): boolean {
    return this.#site.has(name) && !this.#site.get(name);
  }

  #isTrusted({ uid, unit, program: name }: Entry, program: Program): boolean {
    if (uid === undefined) return false;
    if (uid === 0) return true;
    const has = (users: readonly (string | number)[] = []): boolean =>
      users.some((user) => this.#accounts.uidOf(user) === uid);
    // Where a service is not installed, a customer may have an account of its name.
    if (uid < FIRST_ORDINARY_UID && has(program.users)) return true;
    const added = [this.#site.get(name), this.#site.get(program.names[0]!)];
    if (added.some((trust) => has(trust?.users))) return true;
    return unit !== undefined && [program, ...added].some((trust) => isAmong(unit, trust?.units ?? []));
  }
}

function variantOf(programs: readonly Program[], name: string): Program | undefined {
  return programs.find(({ variants }) => variants?.pattern.test(name));
}

/** Goes by what no ordinary user can arrange, so that none can raise this alarm. */
function looksReal({ uid, unit, executable = '', program: name }: Entry, { names }: Program): boolean {
  // After a login, sshd goes on logging as the user. Nothing in those lines is an offence.
  if (uid === undefined || names[0] === 'sshd' || names[0] === PAM.name) return false;
  const isItsProgram = /^\/(?:usr|opt)\//.test(executable) && [basename(name), ...names].includes(basename(executable));
  if (isItsProgram && uid < FIRST_ORDINARY_UID) return true;
  if (!unit?.endsWith('.service') || runsOthersCode(unit)) return false;
  return isItsProgram || names.some((known) => unit.includes(known));
}

function advice({ program, uid, unit }: Entry, { names }: Program): string {
  const isOwn = unit?.endsWith('.service') && !runsOthersCode(unit);
  const trust = isOwn ? `units: [${unit}]` : `users: [${uid}]`;
  const fix =
    !isOwn && WEB_SERVERS.includes(names[0]!)
      ? "Any site's scripts could have sent them, so have it write its error log to a file."
      : `If no one else's code runs there, add to source-journal: programs: { ${program}: { ${trust} } }`;
  const sender = `uid ${uid}${unit ? ` in ${unit}` : ''}`;
  return printable(
    `Entries of ${program} from ${sender} are refused, though they look like the real service's. ${fix}`,
  );
}
