// Rewrites the top level of esbuild's output into forms that Node loads, and V8 runs, more quickly.

export function tuned(code) {
  const assigned = new Set(
    code.match(/(?<!(?:var|let|const) |[.#\w])\w+(?= (?:[-+*|&?]{1,2})?= |\+\+|--)|(?<=\+\+|--)\w+/g),
  );
  return (
    code
      // esbuild turns each `const` into a `var`, which V8 must then load and check anew at every use.
      .replace(/^var (\w+) = /gm, (start, name) => (assigned.has(name) ? start : `const ${name} = `))
      // The same holds for what is imported or exported, so the module's own code gets a constant copy.
      .replace(/^import \{([^}]*)\} from ("[^"]+");$/gm, (_, list, from) => copiedImport(pairsOf(list), from))
      .replace(/^export \{([^}]*)\};$/gm, (_, list) => copiedExport(pairsOf(list), assigned))
  );
}

/** `a, b as c` gives `[['a', 'a'], ['b', 'c']]`. */
function pairsOf(list) {
  return Array.from(list.matchAll(/([\w$]+)(?: as ([\w$]+))?/g), ([, name, alias = name]) => [name, alias]);
}

function copiedImport(pairs, from) {
  // To import one of its own modules, Node first loads all that the module exports lazily.
  if (from.startsWith('"node:'))
    return `const { ${pairs.map((pair) => pair.join(': ')).join(', ')} } = process.getBuiltinModule(${from});`;
  const copies = pairs.map(([, local]) => ` const ${local} = ${local}$;`).join('');
  return `import { ${pairs.map(([name, local]) => `${name} as ${local}$`).join(', ')} } from ${from};${copies}`;
}

function copiedExport(pairs, assigned) {
  const changing = pairs.find(([local]) => assigned.has(local));
  if (changing) throw new Error(`${changing[0]} is exported and also assigned to, which its copies would not see.`);
  const copies = pairs.map(([local, name]) => `const $${name} = ${local}; `).join('');
  return `${copies}export { ${pairs.map(([, name]) => `$${name} as ${name}`).join(', ')} };`;
}
