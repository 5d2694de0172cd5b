// A child process that echoes, or sends, real packets inside one of the lab's hosts.
import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer, isIPv6, type Socket } from 'node:net';
import { codeOf } from '@merlon/core';
import { serve } from './remote.js';

export interface Route {
  from: string;
  to: string;
  port: number;
  udp?: boolean;
}

/** `reject` is a refusal of a new exchange, and `reset` the end of an open connection. */
export type Outcome = 'pass' | 'drop' | 'reject' | 'reset' | 'redirect';

export type Peer = typeof methods;

const MOST_PACKETS = 50_000;
const PAGE = 'blocked';
const held = new Map<string, Socket>();
let stopStream: () => { sent: number; answered: number };

const methods = {
  async listen(ports: number[]): Promise<void> {
    for (const port of ports) {
      const tcp = createServer((socket) => socket.on('error', () => {}).pipe(socket)).listen(port, '::');
      const udp = createSocket('udp6').bind(port);
      udp.on('message', (data, client) => udp.send(data, client.port, client.address, () => {}));
      await Promise.all([once(tcp, 'listening'), once(udp, 'listening')]);
    }
  },

  /** Stands for the block page. */
  async listenAsPage(port: number): Promise<void> {
    await once(
      createServer((socket) =>
        socket
          .on('error', () => {})
          .resume()
          .end(PAGE),
      ).listen(port, '::'),
      'listening',
    );
  },

  async attempt(route: Route, patience: number): Promise<Outcome> {
    if (!route.udp) {
      const socket = dial(route);
      socket.write('hello');
      return await outcomeOf(socket, 'data', patience).finally(() => socket.destroy());
    }
    const socket = await dialUdp(route);
    // The kernel rations its ICMP errors, so one datagram may get no answer.
    const timer = setInterval(() => socket.send('hello'), 100);
    socket.send('hello');
    const outcome = await outcomeOf(socket, 'message', patience);
    clearInterval(timer);
    socket.close();
    return outcome;
  },

  /** Like `attempt`, over a connection that stays open from one call to the next. */
  talk(name: string, route: Route, patience: number): Promise<Outcome> {
    const socket = held.get(name) ?? dial(route);
    held.set(name, socket);
    socket.write('hello');
    return outcomeOf(socket, 'data', patience);
  },

  /** Sends exactly this many datagrams. */
  async send(route: Route, count: number): Promise<void> {
    const socket = await dialUdp(route);
    // After an ICMP error, a send fails in place of sending.
    for (let sent = 0; sent < count;) if (!(await new Promise((done) => socket.send('hello', done)))) sent++;
    socket.close();
  },

  /** Sends a datagram each millisecond until `stopStream`. */
  async startStream(route: Route): Promise<void> {
    const socket = await dialUdp(route);
    const counts = { sent: 0, answered: 0 };
    socket.on('message', () => counts.answered++);
    const timer = setInterval(() => counts.sent++ < MOST_PACKETS && socket.send('hello'), 1);
    stopStream = () => {
      clearInterval(timer);
      socket.close();
      return counts;
    };
  },
  stopStream: () => stopStream(),
};

serve(methods);

function dial({ from, to, port }: Route): Socket {
  return connect({ host: to, port, localAddress: from }).on('error', () => {});
}

async function dialUdp({ from, to, port }: Route): Promise<UdpSocket> {
  const socket = createSocket(isIPv6(from) ? 'udp6' : 'udp4').on('error', () => {});
  await once(socket.bind(0, from), 'listening');
  socket.connect(port, to);
  await once(socket, 'connect');
  return socket;
}

async function outcomeOf(socket: Socket | UdpSocket, answer: string, patience: number): Promise<Outcome> {
  try {
    const [data] = (await once(socket, answer, { signal: AbortSignal.timeout(patience) })) as [Buffer];
    return data.toString() === PAGE ? 'redirect' : 'pass';
  } catch (error) {
    const outcomes: Record<string, Outcome> = { ABORT_ERR: 'drop', ECONNREFUSED: 'reject', ECONNRESET: 'reset' };
    const outcome = outcomes[codeOf(error) ?? ''];
    if (!outcome) throw error;
    return outcome;
  }
}
