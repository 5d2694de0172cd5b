import { PASSWORD, USER } from '../../test/support/ssh.js';
import { visitDatabase } from './support/database.js';

const OPTIONS = ['--no-defaults', '--user=nobody', '--datadir=/var/lib/lab', '--skip-name-resolve', '--skip-mysqlx'];

// Debian has no MySQL, so this needs the mysqld-8 and the mariadb-client that .ci/run installs.
// MySQL logs some unknown users with no address, by chance. If the tally is then one too high, record again.
export const recordings = {
  async mysql(stage) {
    await stage.install();
    await stage.server.run('install', ['-d', '-o', 'nobody', '/var/lib/lab']);
    await stage.server.run('mysqld-8', [...OPTIONS, '--initialize-insecure']);
    stage.write('/etc/users.sql', `create user '${USER}'@'%' identified by '${PASSWORD}';\n`);
    const files = ['--init-file=/etc/users.sql', '--socket=/var/lib/lab/socket', '--log-error=/var/lib/lab/error.log'];
    await stage.start(3306, 'mysqld-8', [...OPTIONS, ...files, '--log-error-verbosity=3']);
    await visitDatabase(stage, {
      logsSuccess: false,
      forgery: "a'@'198.51.100.9' (using password: YES)\n",
      login: (host, user, password) =>
        stage.world.spawn('mariadb', ['--no-defaults', '-h', host, '-u', user, `-p${password}`, '-e', 'select 1']),
    });
    return '/var/lib/lab/error.log';
  },
};
