import { describeServer } from './server-suite.js';
import { MARIADB } from './servers.js';
import { describeTls } from './tls-tests.js';

describeServer(MARIADB, (server) => describeTls(server, 'Access denied'));
