import { definePlugin, Network } from '@merlon/core';
import { loginCommand, tokenCommand } from './access/commands.js';
import { optionsSchema } from './options.js';

export default definePlugin({
  name: 'dashboard',
  apiVersion: 1,
  options: optionsSchema,
  warnings: ({ listen, url }) =>
    Network.from(listen.host).isLoopback || url?.startsWith('https:')
      ? []
      : [
          `It speaks plain HTTP on ${listen.host}, so its tokens can be overheard. Listen on 127.0.0.1 and use an SSH tunnel, or put a TLS proxy in front and name it in "url".`,
        ],
  async setup(context, settings) {
    if (context.mode !== 'run') return;
    const { startServer } = await import('./server/server.js');
    await startServer(context, settings);
  },
  commands: { dashboard: loginCommand, 'dashboard-token': tokenCommand },
});
