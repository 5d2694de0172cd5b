export type { JailAction } from './actions.js';
export { readFilterFile, type FilterText } from './filter.js';
export { expandGlob, globToRegExp } from './glob.js';
export type { Increment } from './increment.js';
export type { Jail, Note } from './jail.js';
export { readSite, type Site } from './site.js';
