import { utcToLocal } from '@portent/time';
import { type Evaluator, isNull, type Type, type Value } from './values.ts';

/** `any` stands for one type of the caller's choice, the same wherever it occurs. `zone` is a quoted time zone. */
export type Parameter = Type | 'any' | 'zone';

export interface Builtin {
  parameters: Parameter[];
  /** How many arguments it takes, where that is not one for each parameter. The last parameter repeats. */
  arity?: [least: number, most: number];
  result: Type | 'any';
  bind<Context>(args: Evaluator<Context>[]): Evaluator<Context>;
}

const NULL = Number.NaN;
const MANY = 100;

function finite(value: number): number {
  return Number.isFinite(value) ? value : NULL;
}

function unary(compute: (a: number) => number): Builtin {
  return {
    parameters: ['number'],
    result: 'number',
    bind:
      ([a]) =>
      (context) =>
        finite(compute(a(context) as number)),
  };
}

function binary(compute: (a: number, b: number) => number): Builtin {
  return {
    parameters: ['number', 'number'],
    result: 'number',
    bind:
      ([a, b]) =>
      (context) =>
        finite(compute(a(context) as number, b(context) as number)),
  };
}

/** A function that returns null if any argument is null. */
function strict(signature: Omit<Builtin, 'bind'>, compute: (...args: never[]) => number | boolean): Builtin {
  return {
    ...signature,
    bind: (args) => (context) => {
      const values = args.map((arg) => arg(context));
      return values.some(isNull) ? NULL : finite(Number(compute(...(values as never[]))));
    },
  };
}

function comparison(holds: (a: Value, b: Value) => boolean): Builtin {
  return {
    parameters: ['any', 'any'],
    result: 'boolean',
    bind:
      ([a, b]) =>
      (context) => {
        const left = a(context);
        const right = b(context);
        return isNull(left) || isNull(right) ? NULL : Number(holds(left, right));
      },
  };
}

/** Three-valued logic: one side that is `decisive` settles it, even when the other is unknown. */
function connective(decisive: 0 | 1): Builtin {
  return {
    parameters: ['boolean', 'boolean'],
    result: 'boolean',
    bind:
      ([a, b]) =>
      (context) => {
        const left = a(context);
        if (left === decisive) return decisive;
        const right = b(context);
        return right === decisive || !isNull(left) ? right : NULL;
      },
  };
}

function calendar(result: Type, read: (local: Date) => number | boolean): Builtin {
  return strict({ parameters: ['time', 'zone'], arity: [1, 2], result }, (timeMs: number, zone: string = 'UTC') =>
    read(new Date(utcToLocal(timeMs, zone))),
  );
}

function roundTo(value: number, digits = 0): number {
  const scale = 10 ** Math.trunc(digits);
  return (Math.sign(value) * Math.round(Math.abs(value) * scale)) / scale;
}

export const OPERATORS = new Map<string, Builtin>(
  Object.entries<Builtin>({
    '+': binary((a, b) => a + b),
    '-': binary((a, b) => a - b),
    '*': binary((a, b) => a * b),
    '/': binary((a, b) => a / b),
    '%': binary((a, b) => a - b * Math.floor(a / b)),
    '^': binary((a, b) => (Number.isNaN(a) ? NULL : a ** b)),
    negate: unary((a) => -a),
    '==': comparison((a, b) => a === b),
    '!=': comparison((a, b) => a !== b),
    '<': comparison((a, b) => a < b),
    '<=': comparison((a, b) => a <= b),
    '>': comparison((a, b) => a > b),
    '>=': comparison((a, b) => a >= b),
    and: connective(0),
    or: connective(1),
    not: { ...unary((a) => 1 - a), parameters: ['boolean'], result: 'boolean' },
  }),
);

export const FUNCTIONS = new Map<string, Builtin>(
  Object.entries<Builtin>({
    if: {
      parameters: ['boolean', 'any', 'any'],
      result: 'any',
      bind:
        ([condition, then, otherwise]) =>
        (context) => {
          const holds = condition(context);
          return holds === 1 ? then(context) : holds === 0 ? otherwise(context) : NULL;
        },
    },
    coalesce: {
      parameters: ['any'],
      arity: [2, MANY],
      result: 'any',
      bind: (args) => (context) => {
        for (const arg of args) {
          const value = arg(context);
          if (!isNull(value)) return value;
        }
        return NULL;
      },
    },
    is_null: {
      parameters: ['any'],
      result: 'boolean',
      bind:
        ([a]) =>
        (context) =>
          Number(isNull(a(context))),
    },
    abs: unary(Math.abs),
    sign: unary(Math.sign),
    sqrt: unary(Math.sqrt),
    exp: unary(Math.exp),
    ln: unary(Math.log),
    log: unary(Math.log),
    log10: unary(Math.log10),
    log2: unary(Math.log2),
    floor: unary(Math.floor),
    ceil: unary(Math.ceil),
    sin: unary(Math.sin),
    cos: unary(Math.cos),
    tan: unary(Math.tan),
    tanh: unary(Math.tanh),
    sigmoid: unary((a) => 1 / (1 + Math.exp(-a))),
    atan2: binary(Math.atan2),
    pow: strict({ parameters: ['number', 'number'], result: 'number' }, Math.pow),
    round: strict({ parameters: ['number', 'number'], arity: [1, 2], result: 'number' }, roundTo),
    min: strict({ parameters: ['number'], arity: [2, MANY], result: 'number' }, Math.min),
    max: strict({ parameters: ['number'], arity: [2, MANY], result: 'number' }, Math.max),
    clamp: strict(
      { parameters: ['number', 'number', 'number'], result: 'number' },
      (value: number, low: number, high: number) => Math.min(Math.max(value, low), high),
    ),
    minute: calendar('number', (local) => local.getUTCMinutes()),
    hour: calendar('number', (local) => local.getUTCHours()),
    day: calendar('number', (local) => local.getUTCDate()),
    day_of_week: calendar('number', (local) => local.getUTCDay() || 7),
    month: calendar('number', (local) => local.getUTCMonth() + 1),
    year: calendar('number', (local) => local.getUTCFullYear()),
    is_weekend: calendar('boolean', (local) => local.getUTCDay() % 6 === 0),
  }),
);
