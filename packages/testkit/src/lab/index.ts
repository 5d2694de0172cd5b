// Apart from the main entry, since demos and benchmarks use it without vitest.
export type { LabHost } from './host.js';
export { ADDRESSES, createLab, LAB_PROGRAMS, type Lab } from './lab.js';
export { findProgram } from './find-program.js';
export { mutated, seeded } from './seeded.js';
