import { fileURLToPath } from 'node:url';

export const PROBER = fileURLToPath(new URL('prober.js', import.meta.url));

/** What the prober's packets are answered by, as a script for `node -e`. */
export const ECHO =
  "const s = require('dgram').createSocket('udp4').on('message', (m, { port, address }) => s.send(m, port, address)).bind(7)";
