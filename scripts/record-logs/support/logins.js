import { fileURLToPath } from 'node:url';
import { ADDRESSES } from '@merlon/testkit/lab';
import { PASSWORD, USER } from '../../../test/support/ssh.js';

const TALK = fileURLToPath(new URL('talk.js', import.meta.url));

export const GOOD = { user: USER, password: PASSWORD };
const WRONG = { user: USER, password: 'wrong-password' };
export const UNKNOWN = { user: 'nobody-here', password: 'wrong-password' };

/** For each address, its connections in turn, and the logins that it tries on each. */
export const CLIENTS = {
  '203.0.113.1': [[WRONG]],
  '203.0.113.2': [[WRONG, UNKNOWN]],
  '203.0.113.3': [[UNKNOWN], [UNKNOWN], [WRONG]],
  '203.0.113.4': [[WRONG, WRONG], [GOOD]],
  '2001:db8:a::5': [[WRONG]],
  '198.51.100.1': [[GOOD], [GOOD]],
  '198.51.100.2': [[]],
  '198.51.100.3': [[WRONG, GOOD]],
  '2001:db8:b::4': [[GOOD]],
};

const base64 = (text) => Buffer.from(text).toString('base64');

// `answer` is the last line of any reply; `welcome` and `refusal` are the replies to a password.
export const FTP = {
  port: 21,
  answer: /^\d{3} /,
  login: ({ user, password }) => [`USER ${user}`, `PASS ${password}`],
  goodbye: ['QUIT'],
  welcome: /^230 /,
  refusal: /^530 /,
};
export const IMAP = {
  port: 143,
  answer: /^(?:a |\* OK .*ready)/,
  login: ({ user, password }) => [`a LOGIN ${user} ${password}`],
  goodbye: ['a LOGOUT'],
  welcome: /Logged in/,
  refusal: /AUTHENTICATIONFAILED/,
};
export const SMTP = {
  port: 25,
  answer: /^\d{3} /,
  hello: ['EHLO [198.18.0.1]'],
  login: ({ user, password }) => [`AUTH PLAIN ${base64(`\0${user}\0${password}`)}`],
  // A mail server logs a login only with the mail that follows it.
  afterLogin: [
    'MAIL FROM:<alice@example.com>',
    'RCPT TO:<alice@example.com>',
    'DATA',
    'Subject: test\r\n\r\ntest\r\n.',
  ],
  goodbye: ['QUIT'],
  welcome: /^235 /,
  refusal: /^535 /,
};

/** Makes the clients' logins, and tallies them once the server has answered each as foreseen. */
export async function makeLogins(stage, protocol, clients = CLIENTS) {
  await Promise.all(
    Object.entries(clients).map(async ([from, connections]) => {
      for (const logins of connections) await connect(stage, protocol, from, logins);
    }),
  );
}

async function connect(stage, protocol, from, logins) {
  const { port, answer, hello = [], login, afterLogin = [], goodbye, welcome, refusal } = protocol;
  const good = logins.filter(({ password }) => password === PASSWORD).length;
  const lines = [...hello, ...logins.flatMap(login), ...(good > 0 ? afterLogin : []), ...goodbye];
  const to = ADDRESSES[from.includes(':') ? 6 : 4].server;
  const call = JSON.stringify({ from, to, port, lines, answer: answer.source });
  const answers = (await stage.world.run(process.execPath, [TALK, call], { timeout: 120_000 })).split('\n');
  for (const [kind, pattern, count] of [
    ['success', welcome, good],
    ['auth', refusal, logins.length - good],
  ]) {
    if (answers.filter((line) => pattern.test(line)).length !== count)
      throw new Error(`${from} got unforeseen answers:\n${answers.join('\n')}`);
    if (count > 0) stage.tally(kind, from, count);
  }
}
