import { expect, onTestFinished, test } from 'vitest';
import { startHost } from './host.js';
import { PASSWORD, Relay } from './servers.js';

/** For MySQL and MariaDB. `withoutTls` is part of the problem that a URL with no TLS must give. */
export function describeTls(server, withoutTls) {
  test('the URL asks for TLS, and for a check of the certificate', async () => {
    const relay = new Relay(server);
    onTestFinished(() => relay.close());
    const url = server.url(await server.createDatabase(), await relay.listen()).replace('merlon:', 'strict:');
    await server.sql(`CREATE USER strict@localhost IDENTIFIED BY '${PASSWORD}' REQUIRE SSL`);
    await server.sql('GRANT ALL ON *.* TO strict@localhost');
    for (const [parameters, problem] of [
      ['', withoutTls],
      ['?ssl-mode=VERIFY_IDENTITY', 'self-signed'],
      ['?ssl-mode=REQUIRED'],
      [`?ssl-ca=${server.folder}/cert.pem`],
    ]) {
      const { daemon } = await startHost({ url: url + parameters });
      expect(daemon.problems, parameters).toEqual(problem ? [expect.stringContaining(problem)] : []);
      await daemon.stop();
    }
  });
}
