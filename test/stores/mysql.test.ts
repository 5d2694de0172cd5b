import { describeServer } from './server-suite.js';
import { MYSQL } from './servers.js';
import { describeTls } from './tls-tests.js';

describeServer(MYSQL, (server) => describeTls(server, 'only over TLS. Add ssl-ca'));
