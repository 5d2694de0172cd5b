import { describeBlocker } from '@merlon/testkit';
import { suiteFor } from './suite.js';

describeBlocker({
  ...suiteFor('iptables-legacy'),
  name: 'blocker-ipset with iptables-legacy, and without netlink',
  env: { NODE_OPTIONS: '--no-addons' },
});
