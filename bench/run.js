// `npm run bench` runs every benchmark in this folder; `npm run bench -- scan` runs some; `-- --write` also writes the docs page.
import { readdirSync, writeFileSync } from 'node:fs';
import { cpus, release, totalmem } from 'node:os';
import { parseArgs } from 'node:util';
import { findProgram } from '@merlon/testkit/lab';
import { execa } from 'execa';

// With it, each start of Node reads all root certificates first, which no peer has to do.
delete process.env.NODE_EXTRA_CA_CERTS;

const ALL = readdirSync(new URL('.', import.meta.url))
  .filter((file) => file.endsWith('.js') && file !== 'run.js')
  .map((file) => file.slice(0, -3));

const { values, positionals } = parseArgs({ options: { write: { type: 'boolean' } }, allowPositionals: true });
const unknown = positionals.filter((name) => !ALL.includes(name));
if (unknown.length > 0 || (values.write && positionals.length > 0)) {
  console.error(`Name some of ${ALL.join(', ')}; or give --write, which runs them all.`);
  process.exit(2);
}

// A benchmark exports { order, title, method, needs: { root, programs }, packages, run }. Its `run` gives
// rows of { what, merlon, peers, target, met }, where `target` and `met` may be left out.
const benchmarks = await Promise.all(
  (positionals.length > 0 ? positionals : ALL).map((name) => import(`./${name}.js`)),
);
const sections = [];
for (const { title, method, needs, packages, run } of benchmarks
  .map((module) => module.default)
  .sort((a, b) => a.order - b.order)) {
  const lacking = [
    ...(needs.root && process.getuid() !== 0 ? ['root'] : []),
    ...needs.programs.filter((name) => !findProgram(name)),
  ];
  if (lacking.length > 0) {
    console.error(`${title}: not run, for lack of ${lacking.join(', ')}. Debian packages: ${packages.join(' ')}\n`);
    process.exitCode = 1;
    continue;
  }
  console.error(`${title}...`);
  const rows = await run();
  if (rows.some(({ met }) => met === false)) process.exitCode = 1;
  console.log(`${tableOf(rows)}\n`);
  sections.push(`## ${title}\n\n${tableOf(rows)}\n\n${method}\n`);
}

if (values.write && sections.length === benchmarks.length) {
  const head = `# Performance\n\n\`npm run bench -- --write\` writes this page. Read the figures as ratios: all are from one run on one machine. Node runs without \`NODE_EXTRA_CA_CERTS\`, which slows its start.\n`;
  writeFileSync(
    new URL('../docs/performance.md', import.meta.url),
    [head, `${await machine()}\n`, ...sections].join('\n'),
  );
}

function tableOf(rows) {
  const verdict = ({ target, met }) => (target ? `${target}: ${met ? 'met' : '**missed**'}` : '');
  const lines = rows.map((row) => `| ${[row.what, row.merlon, row.peers ?? '', verdict(row)].join(' | ')} |`);
  return ['| what | Merlon | beside | target |', '|---|---|---|---|', ...lines].join('\n');
}

async function machine() {
  const { stdout } = await execa(
    'dpkg-query',
    ['-W', '-f', '${Package} ${Version}, ', 'sshguard', 'fail2ban', 'nftables'],
    { reject: false },
  );
  const hardware = `${cpus().length} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GB`;
  return `Machine: ${hardware}, Linux ${/^[\d.]+/.exec(release())[0]}, ${stdout ?? ''}Node ${process.versions.node}.`;
}
