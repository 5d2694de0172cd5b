import { ADDRESSES } from '@merlon/testkit/lab';
import { PASSWORD, USER } from '../../../test/support/ssh.js';

const CLIENTS = [
  ['203.0.113.1', USER, 'wrong-password'],
  ['203.0.113.2', USER, 'wrong-password'],
  ['203.0.113.2', 'nobody here', 'wrong-password'],
  ['2001:db8:a::3', USER, 'wrong-password'],
  ['198.51.100.1', USER, PASSWORD],
];

/**
 * Makes good and bad logins with `login(server, user, password)`, which runs a client. One more has the user name
 * `forgery`, whose newline breaks its message, so that it counts against no one.
 */
export async function visitDatabase(stage, { login, forgery, logsSuccess }) {
  for (const [from, user, password] of [...CLIENTS, ['203.0.113.7', forgery, 'wrong-password']]) {
    const { server } = ADDRESSES[from.includes(':') ? 6 : 4];
    const atOnce = from.includes(':') ? ' nodad' : '';
    // The clients cannot bind an address, so the route chooses it.
    await stage.world.ip(`address replace ${from} dev eth0${atOnce}`, `route replace ${server} dev eth0 src ${from}`);
    const { failed, all } = await login(server, user, password);
    if (failed === (password === PASSWORD)) throw new Error(`The login from ${from} went wrong: ${all}`);
    if (failed ? user !== forgery : logsSuccess) stage.tally(failed ? 'auth' : 'success', from);
  }
}
