import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeNeeding, tempFolder } from '@merlon/testkit';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { merlon } from '../support/merlon.js';

test("every command, plugins' too, has help with examples that use its own flags", { timeout: 240_000 }, async () => {
  const cwd = tempFolder();
  const { stdout } = await merlon(['--help'], { cwd });
  const names = stdout.split('Commands:')[1].match(/(?<=^ {2})(?!help\b)\w[\w-]*/gm);
  expect(names).toEqual(expect.arrayContaining(['init', 'run', 'whois', 'stats', 'notify-test']));
  for (const name of names) {
    const [usage, examples = ''] = (await merlon([name, '--help'], { cwd })).stdout.split('Examples:');
    expect.soft(examples, name).toMatch(new RegExp(`^ {2}merlon ${name}\\b(?! ${name}\\b)`, 'm'));
    for (const flag of examples.match(/--[\w-]+/g) ?? []) expect.soft(usage, name).toContain(flag);
  }
});

test.for([
  ['--help', false],
  ['status', false],
  ['check', true],
])('%s loads zod and the engine: %s', async ([command, loads]) => {
  const cwd = tempFolder();
  writeFileSync(join(cwd, 'merlon.config.yaml'), 'stateDir: state\nplugins: { detector-logs: {} }');
  const { stderr } = await merlon([command], { cwd, env: { NODE_DEBUG: 'esm' } });
  expect(stderr).toContain('core/dist/basics.js');
  expect(/core\/dist\/(?:zod|host)\.js/.test(stderr)).toBe(loads);
});

async function scriptFor(shell: string) {
  const cwd = tempFolder();
  const path = join(cwd, '_merlon');
  writeFileSync(path, (await merlon(['completion', shell], { cwd })).stdout);
  return path;
}

const OFFERS: [string, string[]][] = [
  ['merlon doc', ['doctor']],
  ['merlon whoi', ['whois']],
  ['merlon --config run.yaml unb', ['unban']],
  ['merlon service ', ['install', 'uninstall']],
  ['merlon ban 203.0.113.7 --fo', ['--for']],
  ['merlon ban --for ', []],
  ['merlon whois --fr', ['--fresh']],
];

describeNeeding('completion in bash', { programs: ['bash'] }, () => {
  test('offers commands, flags and choices', async () => {
    const path = await scriptFor('bash');
    const script = `source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
      read -r _ _ function _ < <(complete -p merlon); "$function"; echo "\${COMPREPLY[*]}"`;
    for (const [line, offers] of OFFERS)
      expect((await execa('bash', ['-c', script, 'bash', path, ...line.split(' ')])).stdout, line).toBe(
        offers.join(' '),
      );
  });
});

describeNeeding('completion in fish and zsh', { programs: ['fish', 'zsh'] }, () => {
  test('fish offers the same', async () => {
    const path = await scriptFor('fish');
    for (const [line, offers] of OFFERS) {
      const script = 'source $argv[1]; complete -C $argv[2]';
      const { stdout } = await execa('fish', ['-c', script, path, line], { env: { HOME: tempFolder() } });
      expect(stdout.match(/^\S+/gm) ?? [], line).toEqual(offers);
    }
  });

  test('zsh loads its script', async () => {
    const script = 'autoload compinit; compinit -uD; source $1; print $_comps[merlon]';
    expect(await execa('zsh', ['-fc', script, 'zsh', await scriptFor('zsh')])).toMatchObject({
      stdout: '_merlon',
      stderr: '',
    });
  });
});
