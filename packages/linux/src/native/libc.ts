import { createRequire } from 'node:module';
import { getSystemErrorMap } from 'node:util';
import type Koffi from 'koffi';

export const SOCK_DGRAM = 2;
export const SOCK_CLOEXEC = 0o2000000;

const EINTR = 4;

const PROTOTYPES = {
  socket: 'int socket(int, int, int)',
  bind: 'int bind(int, const void *, uint32_t)',
  setsockopt: 'int setsockopt(int, int, int, const void *, uint32_t)',
  send: 'intptr_t send(int, const void *, size_t, int)',
  recv: 'intptr_t recv(int, void *, size_t, int)',
  ioctl: 'int ioctl(int, unsigned long, ...)',
  close: 'int close(int)',
  if_nametoindex: 'unsigned int if_nametoindex(const char *)',
};

type Name = keyof typeof PROTOTYPES;

interface Native {
  (...args: unknown[]): number;
  async(...args: unknown[]): void;
}

let loaded: { koffi: typeof Koffi; functions: Record<string, Native> } | undefined;

export class SystemError extends Error {
  readonly code: string;

  constructor(errno: number) {
    const [code, text] = getSystemErrorMap().get(-errno) ?? [`errno ${errno}`, 'system error'];
    super(`${text} (${code})`);
    this.code = code;
  }
}

/** Whether koffi is installed, and loads. */
export function hasLibc(): boolean {
  try {
    loaded ??= load();
    return true;
  } catch {
    return false;
  }
}

/** Calls the C library, and throws if it fails. */
export function call(name: Name, ...args: unknown[]): number {
  const { koffi, functions } = (loaded ??= load());
  for (;;) {
    const result = Number(functions[name]!(...args));
    if (result >= 0) return result;
    if (koffi.errno() !== EINTR) throw new SystemError(koffi.errno());
  }
}

/** Like `call`, on Node's pool of threads, for what the kernel may take its time over. It must not wait for input. */
export function callAside(name: Name, ...args: unknown[]): Promise<number> {
  const { koffi, functions } = (loaded ??= load());
  return new Promise((resolve, reject) => {
    functions[name]!.async(...args, (error: Error | null, result: number) => {
      if (error || result < 0) reject(error ?? new SystemError(koffi.errno()));
      else resolve(Number(result));
    });
  });
}

/** Where a buffer lies in memory, for a C structure that points to it. */
export function addressOf(buffer: Buffer): bigint {
  return (loaded ??= load()).koffi.address(buffer);
}

function load(): NonNullable<typeof loaded> {
  const koffi = createRequire(import.meta.url)('koffi') as typeof Koffi;
  // The process's own symbols, so that glibc and musl both do.
  const library = koffi.load(null);
  const functions = Object.entries(PROTOTYPES).map(([name, prototype]) => [name, library.func(prototype)] as const);
  return { koffi, functions: Object.fromEntries(functions) };
}
