import { describeServer } from './server-suite.js';
import { POSTGRES } from './servers.js';

describeServer(POSTGRES);
