// Plain JavaScript, since the benchmark uses it too.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from '@merlon/testkit/lab';
import { execa } from 'execa';
import { waitFor } from '../support/merlon.js';

/** Debian's nats-server: on a free loopback port or, given a lab `host`, on its port 4222. */
export class Broker {
  constructor(folder, { host, config = 'jetstream {}' } = {}) {
    this.host = host;
    this.port = host ? 4222 : -1;
    this.storage = join(folder, 'nats');
    this.configPath = join(folder, 'nats.conf');
    writeFileSync(this.configPath, config.replace('jetstream {}', `jetstream { store_dir: "${this.storage}" }`));
  }

  get url() {
    return `nats://127.0.0.1:${this.port}`;
  }

  async start() {
    const args = ['--config', this.configPath, '--addr', this.host ? '0.0.0.0' : '127.0.0.1', `--port=${this.port}`];
    const program = findProgram('nats-server');
    this.process =
      this.host?.spawn(program, args) ?? execa(program, args, { reject: false, all: true, timeout: 600_000 });
    this.log = '';
    this.process.all.on('data', (chunk) => (this.log += chunk));
    await waitFor('nats-server', () => {
      if (this.process.exitCode !== null) throw new Error(`nats-server ended: ${this.log}`);
      return this.log.includes('Server is ready');
    });
    this.port = Number(/client connections on .*:(\d+)/.exec(this.log)[1]);
    return this;
  }

  async stop({ wipe = false } = {}) {
    this.process.kill('SIGKILL');
    await this.process;
    if (wipe) rmSync(this.storage, { recursive: true });
  }
}
