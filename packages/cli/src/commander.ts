// scripts/bundle-libraries.js replaces this file's output with one that loads in a third of the time.
export { Command, CommanderError, Option } from 'commander';
