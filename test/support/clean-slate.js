// Runs before each test file. One worker runs many, and none may find what another left.
import { vi } from 'vitest';

vi.resetModules();
vi.unstubAllEnvs();
vi.useRealTimers();
