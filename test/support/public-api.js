// Describes all that programs and configs can depend on: exports with their types, options, commands and routes.
// Comments and help texts are left out, since they may change.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ts from 'typescript';
import { folderOf, PACKAGES, readManifest } from '../../scripts/pack/workspace.js';

const UNSTABLE = ['./host', './basics'];
const INTERNAL = ['sql'];

export function describeExports() {
  const entries = PACKAGES.filter((name) => !INTERNAL.includes(name)).flatMap((name) =>
    Object.entries(readManifest(folderOf(name)).exports ?? {})
      .filter(([subpath]) => !UNSTABLE.includes(subpath))
      .map(([subpath, file]) => [join('@merlon', name, subpath), join(folderOf(name), file.replace(/js$/, 'd.ts'))]),
  );
  const options = { module: ts.ModuleKind.NodeNext, types: [], noLib: true };
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    options,
  );
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const print = (node, source) => printer.printNode(ts.EmitHint.Unspecified, node, source);
  const seen = new Set();

  // tsc writes inferred types in the order that it met their parts, which differs between a clean build and a later one.
  function inFixedOrder(original, source) {
    const node = ts.visitEachChild(original, (child) => inFixedOrder(child, source), undefined);
    const sorted = (parts) => parts.toSorted((a, b) => (print(a, source) < print(b, source) ? -1 : 1));
    if (ts.isUnionTypeNode(node)) return ts.factory.createUnionTypeNode(sorted(node.types));
    return ts.isTypeLiteralNode(node) ? ts.factory.createTypeLiteralNode(sorted(node.members)) : node;
  }

  /** A symbol's declarations, and those of our own types that they name. */
  function* declarationsOf(symbol) {
    const real = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const declaration of real.declarations ?? []) {
      const source = declaration.getSourceFile();
      const isTopLevel = ts.isSourceFile(declaration.parent ?? {}) || ts.isVariableDeclaration(declaration);
      if (seen.has(declaration) || !isTopLevel || source.fileName.includes('/node_modules/')) continue;
      seen.add(declaration);
      yield print(inFixedOrder(declaration, source), source).replace(/^(?:export )?(?:declare )?/, '');
      for (const name of identifiersIn(declaration)) {
        const named = checker.getSymbolAtLocation(name);
        if (named) yield* declarationsOf(named);
      }
    }
  }

  return entries.flatMap(([name, file]) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
    const sorted = symbols.toSorted((a, b) => (a.name < b.name ? -1 : 1));
    // A plugin's own type only repeats its options.
    const declared = sorted.filter(({ name }) => name !== 'default').flatMap((symbol) => [...declarationsOf(symbol)]);
    return [`## ${name}: ${sorted.map(({ name }) => name).join(', ')}`, ...declared, ''];
  });
}

export function describeOptions() {
  const schema = JSON.parse(merlon('config', '--schema'));
  const { plugins, ...settings } = schema.properties;
  const own = Object.entries(plugins.properties).flatMap(([name, { anyOf }]) => optionsOf(anyOf[0], name));
  return [...new Set([...optionsOf({ properties: settings }, ''), ...own])];
}

export async function describeCommands() {
  const { COMMANDS } = await import('../../packages/cli/dist/commands/index.js');
  const listed = JSON.parse(readFileSync(join(folderOf('cli'), 'dist/plugin-commands.json'), 'utf8'));
  const commands = [COMMANDS, ...Object.values(listed)].flatMap(Object.entries);
  const lines = commands.map(([name, spec]) => [name, spec.arguments ?? [], Object.keys(spec.flags ?? {})].flat());
  return [...new Set(lines.map((words) => words.join(' ')))].sort();
}

export async function describeRoutes() {
  const { READS } = await import('../../packages/dashboard/dist/api/reads.js');
  const { CHANGES } = await import('../../packages/dashboard/dist/api/changes.js');
  return [...Object.keys(READS).map((path) => `GET ${path}`), ...Object.keys(CHANGES).map((path) => `POST ${path}`)];
}

function identifiersIn(node) {
  return ts.isIdentifier(node) ? [node] : node.getChildren().flatMap(identifiersIn);
}

function optionsOf(schema, path) {
  const { type, enum: choices = schema.const, default: usual, properties = {}, items, additionalProperties } = schema;
  const facts = [
    type,
    choices !== undefined && JSON.stringify(choices),
    usual !== undefined && `= ${JSON.stringify(usual)}`,
  ];
  const required = new Set(schema.required);
  return [
    ...(facts.some(Boolean) ? [`${path}: ${facts.filter(Boolean).join(' ')}`] : []),
    ...(schema.anyOf ?? schema.oneOf ?? []).flatMap((branch) => optionsOf(branch, path)),
    ...Object.entries(properties).flatMap(([key, inner]) =>
      optionsOf(inner, `${path}.${key}${required.has(key) ? '!' : ''}`),
    ),
    ...(items ? optionsOf(items, `${path}[]`) : []),
    ...(typeof additionalProperties === 'object' ? optionsOf(additionalProperties, `${path}.*`) : []),
  ];
}

function merlon(...args) {
  return execFileSync(process.execPath, [join(folderOf('cli'), 'dist/main.js'), ...args], {
    cwd: tmpdir(),
    maxBuffer: 1e8,
  });
}
