import { printable, UsageError } from '@merlon/core';

export type Formula = (variables: Record<string, number>) => number;

type Operation = (...operands: number[]) => number;

const LONGEST = 500;
const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_][\w.]*|\*\*|\/\/|<<|>>|[<>=!]=|\S/gi;

// From the loosest to the tightest.
const LEVELS: Record<string, (a: number, b: number) => number>[] = [
  { or: (a, b) => a || b },
  { and: (a, b) => a && b },
  {
    '<': (a, b) => +(a < b),
    '>': (a, b) => +(a > b),
    '<=': (a, b) => +(a <= b),
    '>=': (a, b) => +(a >= b),
    '==': (a, b) => +(a === b),
    '!=': (a, b) => +(a !== b),
  },
  { '<<': (a, b) => a * 2 ** b, '>>': (a, b) => Math.floor(a / 2 ** b) },
  { '+': (a, b) => a + b, '-': (a, b) => a - b },
  { '*': (a, b) => a * b, '/': (a, b) => a / b, '//': (a, b) => Math.floor(a / b), '%': (a, b) => a % b },
];

const FUNCTIONS = new Map<string, Operation>([
  ...(['min', 'max', 'abs', 'round', 'pow'] as const).map((name) => [name, ofMath(name)] as const),
  ...(['exp', 'pow', 'sqrt', 'ceil', 'floor', 'log2', 'log10'] as const).map(
    (name) => [`math.${name}`, ofMath(name)] as const,
  ),
  ['math.log', (value, base = Math.E) => Math.log(value) / Math.log(base)],
  ['float', Number],
  ['int', Math.trunc],
]);

/** Compiles the arithmetic part of Python, which is all that times and `bantime.formula` need. Nothing is evaluated as code. */
export function parseFormula(text: string, names: readonly string[] = []): Formula {
  const refuse = (): never => {
    throw new UsageError(`"${printable(text.slice(0, 100))}" is no arithmetic that Merlon can work out.`);
  };
  const tokens: string[] = (text.length <= LONGEST && text.replace(/#.*/g, '').match(TOKEN)) || refuse();
  const take = (token: string): boolean => tokens[0] === token && tokens.shift() !== undefined;

  function choice(): Formula {
    const usual = binary(0);
    if (!take('if')) return usual;
    const test = binary(0);
    const other = take('else') ? choice() : refuse();
    return (variables) => (test(variables) ? usual : other)(variables);
  }

  function binary(level: number): Formula {
    const operations = LEVELS[level];
    if (!operations) return signed();
    let formula = binary(level + 1);
    while (Object.hasOwn(operations, tokens[0] ?? '')) {
      const [left, operate, right] = [formula, operations[tokens.shift()!]!, binary(level + 1)];
      formula = (variables) => operate(left(variables), right(variables));
    }
    return formula;
  }

  function signed(): Formula {
    if (take('+')) return signed();
    if (take('-')) return applied((value) => -value, [signed()]);
    const base = atom();
    return take('**') ? applied(Math.pow, [base, signed()]) : base;
  }

  function atom(): Formula {
    if (tokens[0] === '(') return applied(Number, operands());
    const token = tokens.shift() ?? refuse();
    if (/^\.?\d/.test(token)) return () => Number(token);
    if (names.includes(token)) return (variables) => variables[token]!;
    return applied(FUNCTIONS.get(token) ?? refuse(), operands());
  }

  function operands(): Formula[] {
    const all = [take('(') ? choice() : refuse()];
    while (take(',')) all.push(choice());
    return take(')') ? all : refuse();
  }

  const formula = choice();
  return tokens.length === 0 ? formula : refuse();
}

function applied(operate: Operation, operands: Formula[]): Formula {
  return (variables) => operate(...operands.map((operand) => operand(variables)));
}

function ofMath(name: keyof Math): Operation {
  return (...operands) => (Math[name] as Operation)(...operands);
}
