// Real database servers in temporary folders, on Unix sockets. Plain JavaScript, since a benchmark uses it too.
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { waitFor } from '../support/merlon.js';

export const PASSWORD = 's3cr/t@w0rd';

const LOGIN = `merlon:${encodeURIComponent(PASSWORD)}`;
const NOBODY = 65534;
const VERSIONS = existsSync('/usr/lib/postgresql') ? readdirSync('/usr/lib/postgresql') : [];
const POSTGRES_BIN = `/usr/lib/postgresql/${Math.max(15, ...VERSIONS)}/bin`;

export const POSTGRES = {
  name: 'PostgreSQL',
  scheme: 'postgres',
  programs: [`${POSTGRES_BIN}/initdb`, `${POSTGRES_BIN}/psql`],
  socket: '.s.PGSQL.5432',
  parameter: (folder) => `host=${folder}`,
  async install(run, folder) {
    writeFileSync(join(folder, 'password'), PASSWORD);
    const login = ['--username=merlon', '--pwfile=password', '--auth=scram-sha-256'];
    await run(`${POSTGRES_BIN}/initdb`, ['--no-sync', '--encoding=UTF8', '--locale=C', ...login, 'data']);
  },
  server: (folder) => [`${POSTGRES_BIN}/postgres`, ['-D', 'data', '-k', folder, '-h', '', '-F']],
  stopSignal: 'SIGINT',
  client: (folder, database = 'postgres') => [
    `${POSTGRES_BIN}/psql`,
    ['-XAt', '-h', folder, '-U', 'merlon', database, '-c'],
  ],
  // A collation in which neither case nor accents decide the order.
  create: (name) => `CREATE DATABASE ${name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en'`,
};

export const MARIADB = mysqlFamily({
  name: 'MariaDB',
  programs: ['mariadbd', 'mariadb-install-db'],
  options: ['--innodb-log-file-size=16M', '--debug-no-sync'],
  installer: ['mariadb-install-db', '--skip-test-db'],
});

export const MYSQL = mysqlFamily({
  name: 'MySQL',
  // Debian's mysqld is MariaDB, so .ci/run links this name to the real one.
  programs: ['mysqld-8'],
  options: ['--skip-log-bin', '--skip-mysqlx', '--skip-performance-schema', '--innodb-flush-method=nosync'],
  installer: ['mysqld-8', '--initialize-insecure'],
});

export class DatabaseServer {
  folder = mkdtempSync(join(tmpdir(), 'merlon-'));
  #process;
  #made = 0;

  constructor(kind) {
    this.kind = kind;
  }

  async install() {
    if (process.getuid() === 0) chownSync(this.folder, NOBODY, NOBODY);
    await this.kind.install((program, args) => this.#spawn(program, args), this.folder);
    await this.start();
    return this;
  }

  async start() {
    const [program, args] = this.kind.server(this.folder);
    this.#process = this.#spawn(program, args, { reject: false });
    await waitFor(this.kind.name, async () => {
      if (this.#process.exitCode !== null) throw new Error((await this.#process).stderr);
      return this.sql('SELECT 1').catch(() => false);
    });
  }

  async stop() {
    this.#process?.kill(this.kind.stopSignal);
    await this.#process;
  }

  async remove() {
    await this.stop();
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** Makes an empty database, and gives its name. */
  async createDatabase() {
    const name = `merlon${++this.#made}`;
    await this.sql(this.kind.create(name));
    return name;
  }

  /** With a `port`, it leads through a `Relay`. */
  url(database, port) {
    const { scheme, parameter } = this.kind;
    if (port) return `${scheme}://${LOGIN}@localhost:${port}/${database}`;
    return `${scheme}://${LOGIN}@localhost/${database}?${parameter(this.folder)}`;
  }

  /** Asks with the server's own client. */
  async sql(statement, database) {
    const [program, args] = this.kind.client(this.folder, database);
    return (await execa(program, [...args, statement], { env: { PGPASSWORD: PASSWORD, MYSQL_PWD: PASSWORD } })).stdout;
  }

  #spawn(program, args, options) {
    const user = process.getuid() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
    return execa(program, args, {
      cwd: this.folder,
      env: { PATH: `${process.env.PATH}:/usr/sbin` },
      ...user,
      ...options,
    });
  }
}

/** Stands between a host and the server, on loopback, to fail as a network does. */
export class Relay {
  /** `open`, `refusing`, `silent`, or `losing-commit`: the next COMMIT after an INSERT is done, and its answer is lost. */
  #mode = 'open';
  #sockets = new Set();

  constructor(server) {
    this.listener = createServer((client) => {
      if (this.#mode === 'refusing') return client.destroy();
      this.#track(client);
      if (this.#mode === 'silent') return;
      const upstream = this.#track(connect(join(server.folder, server.kind.socket)));
      let [hasInserted, isDoomed] = [false, false];
      client.on('close', () => upstream.destroy());
      upstream.on('close', () => client.destroy());
      client.on('data', (chunk) => {
        hasInserted ||= this.#mode === 'losing-commit' && chunk.includes('INSERT INTO "events"');
        isDoomed ||= hasInserted && chunk.includes('COMMIT') && !chunk.includes('COMMITTED');
        if (this.#mode !== 'silent') upstream.write(chunk);
      });
      upstream.on('data', (chunk) => (isDoomed ? (this.mode = 'refusing') : client.write(chunk)));
    });
  }

  set mode(mode) {
    this.#mode = mode;
    if (mode === 'refusing') for (const socket of this.#sockets) socket.destroy();
  }

  async listen() {
    await once(this.listener.listen(0, 'localhost'), 'listening');
    return this.listener.address().port;
  }

  close() {
    this.mode = 'refusing';
    this.listener.close();
  }

  #track(socket) {
    this.#sockets.add(socket);
    return socket
      .setNoDelay()
      .on('error', () => {})
      .on('close', () => this.#sockets.delete(socket));
  }
}

function mysqlFamily({ name, programs, options, installer: [installer, installOption] }) {
  const optionsIn = (folder) => [
    '--no-defaults',
    `--datadir=${folder}/data`,
    `--tmpdir=${folder}`,
    '--innodb-flush-log-at-trx-commit=0',
    ...options,
  ];
  return {
    name,
    scheme: 'mysql',
    programs: [...programs, 'mariadb', 'openssl'],
    socket: 'socket',
    parameter: (folder) => `socket=${folder}/socket`,
    async install(run, folder) {
      const user = `CREATE USER IF NOT EXISTS merlon@localhost IDENTIFIED BY '${PASSWORD}'`;
      writeFileSync(join(folder, 'users.sql'), `${user};\nGRANT ALL ON *.* TO merlon@localhost WITH GRANT OPTION;\n`);
      await makeCertificate(run);
      await run(installer, [...optionsIn(folder), installOption]);
    },
    server: (folder) => [
      programs[0],
      [
        ...optionsIn(folder),
        '--skip-networking',
        `--socket=${folder}/socket`,
        `--init-file=${folder}/users.sql`,
      ].concat(`--ssl-cert=${folder}/cert.pem`, `--ssl-key=${folder}/key.pem`),
    ],
    stopSignal: 'SIGTERM',
    client: (folder, database = 'mysql') => [
      'mariadb',
      ['--no-defaults', '-BN', '-S', `${folder}/socket`, '-u', 'merlon', database, '-e'],
    ],
    // It folds case, ignores last spaces and has no room for most of Unicode.
    create: (database) => `CREATE DATABASE ${database} CHARACTER SET latin1`,
  };
}

export function makeCertificate(run) {
  const certificate = '-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem';
  return run('openssl', ['req', ...certificate.split(' '), '-subj', '/CN=localhost']);
}
