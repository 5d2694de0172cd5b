import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/system.js';
import { startHost } from './host.js';
import { describeServer } from './server-suite.js';
import { DatabaseServer, makeCertificate, POSTGRES } from './servers.js';

describeServer(POSTGRES, () => {
  test('the URL asks for TLS, and for a check of the certificate', async () => {
    const port = await freePort();
    const server = new DatabaseServer(withTls(port));
    onTestFinished(() => server.remove());
    await server.install();
    const url = server.url(await server.createDatabase(), port);
    for (const [parameters, problem] of [
      ['', 'no encryption'],
      ['?sslmode=verify-full', 'self-signed'],
      [`?sslmode=verify-full&sslrootcert=${server.folder}/cert.pem`],
    ]) {
      const { daemon } = await startHost({ url: url + parameters });
      expect(daemon.problems, parameters).toEqual(problem ? [expect.stringContaining(problem)] : []);
      await daemon.stop();
    }
  });
});

/** PostgreSQL has no TLS on its Unix socket, so a `Relay` will not do. */
function withTls(port) {
  return {
    ...POSTGRES,
    async install(run, folder) {
      await POSTGRES.install(run, folder);
      await makeCertificate(run);
      writeFileSync(
        join(folder, 'data', 'pg_hba.conf'),
        'local all all trust\nhostssl all all samehost scram-sha-256\n',
      );
    },
    server(folder) {
      const [program, args] = POSTGRES.server(folder);
      const tls = ['--ssl=on', '--ssl-cert-file=../cert.pem', '--ssl-key-file=../key.pem'];
      return [program, [...args, '-h', 'localhost', '-p', String(port), ...tls]];
    },
    client(folder, database) {
      const [program, args] = POSTGRES.client(folder, database);
      return [program, ['-p', String(port), ...args]];
    },
  };
}
