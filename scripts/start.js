// `npm start`: compiles if need be, then becomes the merlon command.
import './compile.js';

// npm runs scripts in the checkout, but the user's paths start from where the user stands.
process.chdir(process.env.INIT_CWD ?? '.');
if (process.argv.length === 2) process.argv.push('run');
await import('../packages/cli/dist/main.js');
