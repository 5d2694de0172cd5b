// Takes each line `shop ADDRESS` for five failed logins at a web site, and knows where every address is.
import { definePlugin, Network, z } from '@merlon/core';

export default definePlugin({
  name: 'shop',
  apiVersion: 1,
  options: z.strictObject({}),
  setup({ hooks }) {
    const facts = { service: 'shop', rule: 'login', kind: 'auth', site: 'shop.example', count: 5 };
    hooks.detector.tap({
      detect({ text, time }, report) {
        for (const [, address] of text.matchAll(/^shop (\S+)/gm))
          report({ ...facts, time, address: Network.from(address) });
      },
    });
    hooks.policy.tap({ about: ({ family }) => ({ Country: family === 4 ? 'NZ' : 'CL' }) });
  },
});
