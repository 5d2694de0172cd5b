import { once } from 'node:events';
import { request } from 'node:http';
import { join } from 'node:path';
import { definePlugin, z } from '@merlon/core';
import { startHarness } from '@merlon/testkit';
import { solveChallenge } from 'altcha-lib';
import { deriveKey } from 'altcha-lib/algorithms/sha';
import { freePort } from '../../../test/support/system.js';
import escalation from '../../policy-escalation/dist/index.js';
import plugin from '../dist/index.js';
import { Secret } from '../dist/secret.js';

export const OFFICE = '203.0.113.7';

const geo = definePlugin({
  name: 'geo',
  apiVersion: 1,
  options: z.strictObject({}),
  setup: ({ hooks }) => hooks.policy.tap({ about: () => ({ Country: 'BG' }) }),
});

/** The gate in the daemon's engine, asked as Caddy would ask it. */
export async function startGate(options = {}, more = {}) {
  const port = await freePort();
  const gate = [plugin, { port, challenge: { work: 20 }, ...options }];
  const harness = await startHarness({ plugins: [gate, escalation, geo], ...more });
  const { proxyKey } = new Secret(join(harness.folder, 'state', 'blocker-gate'));

  /** A client with a jar of cookies. */
  function browser(agent = 'Firefox', own = {}) {
    const jar = new Map();
    const get = async (extra = {}) => {
      await harness.settled();
      const headers = {
        'x-forwarded-for': OFFICE,
        'x-forwarded-host': 'shop.example',
        'x-forwarded-uri': '/',
        'user-agent': agent,
        accept: 'text/html',
        cookie: Array.from(jar, (pair) => pair.join('=')).join('; '),
        'x-merlon-key': proxyKey,
        ...own,
        ...extra,
      };
      const [response] = await once(
        request({ host: '127.0.0.1', port, path: '/check', headers, agent: false }).end(),
        'response',
      );
      for (const cookie of response.headers['set-cookie'] ?? []) jar.set(...cookie.split(';')[0].split('='));
      const body = Buffer.concat(await response.toArray()).toString();
      const answer = body.includes('data-challenge=')
        ? 'challenge'
        : { 204: 'allow', 303: 'passed', 403: 'deny' }[response.statusCode];
      return { answer, body, headers: response.headers };
    };
    const solve = async () => {
      const text = /data-challenge="([^"]*)"/.exec((await get()).body)[1];
      const challenge = JSON.parse(text.replaceAll('&quot;', '"'));
      return { challenge, solution: await solveChallenge({ challenge, deriveKey }) };
    };
    const ask = async (extra) => (await get(extra)).answer;
    const send = (solved, extra) => ask({ 'x-merlon-answer': btoa(JSON.stringify(solved)), ...extra });
    return { jar, get, ask, solve, send };
  }
  return { harness, browser, port };
}
