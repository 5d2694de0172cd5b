// scripts/bundle-libraries.js replaces this file's output. zod's hundred modules would add a third to each command's start.
export { z } from 'zod';
