import { suggest } from '@portent/errors';
import { isTimeZone } from '@portent/time';
import { type Builtin, FUNCTIONS, OPERATORS } from './functions.ts';
import { type Call, type Expression, FormulaError, parse } from './parse.ts';
import { type Evaluator, type Type, toValue } from './values.ts';

export interface Resolved<Input> {
  type: Type;
  /** Says where the value comes from, in the scope's own terms. */
  input: Input;
}

/** The names that a formula may use, and any functions beyond the built-in ones. */
export interface Scope<Input> {
  variables: ReadonlyMap<string, Resolved<Input>>;
  /** A function that answers undefined leaves the call to the built-in of the same name. */
  functions?: ReadonlyMap<string, (call: Call) => Resolved<Input> | undefined>;
}

/** A formula whose names and types are checked. It is a tree of closures; its text is never run as code. */
export interface Formula<Input> {
  text: string;
  type: Type;
  inputs: Input[];
  /** Joins each input to its source. The result can be evaluated any number of times. */
  bind<Context>(source: (input: Input) => Evaluator<Context>): Evaluator<Context>;
}

/** The type of a bare `null` is open. */
type Checked<Input> = Pick<Formula<Input>, 'bind'> & { type: Type | 'null' };

const TYPE_NAMES = { number: 'a number', boolean: 'true or false', string: 'text', time: 'a time', null: 'null' };

export function check<Input>(text: string, scope: Scope<Input>, expected?: Type): Formula<Input> {
  const inputs: Input[] = [];

  function visit(node: Expression): Checked<Input> {
    if (node.kind === 'literal') {
      const value = toValue(node.value);
      return { type: node.value === null ? 'null' : (typeof node.value as Type), bind: () => () => value };
    }
    if (node.kind === 'duration') {
      throw new FormulaError(
        'a duration belongs in a look-back of a rule or calculated field: mean(field, 1h)',
        node.at,
      );
    }
    const resolved = node.kind === 'name' ? scope.variables.get(node.name) : scope.functions?.get(node.name)?.(node);
    if (resolved) {
      inputs.push(resolved.input);
      return { type: resolved.type, bind: (source) => source(resolved.input) };
    }
    if (node.kind === 'name') {
      throw new FormulaError(`unknown name "${node.name}". ${suggest(node.name, scope.variables.keys())}`, node.at);
    }
    const builtin = OPERATORS.get(node.name) ?? FUNCTIONS.get(node.name);
    if (!builtin) {
      const known = [...(scope.functions?.keys() ?? []), ...FUNCTIONS.keys()];
      throw new FormulaError(`unknown function "${node.name}". ${suggest(node.name, new Set(known))}`, node.at);
    }
    const args = node.args.map(visit);
    const type = resultType(node, builtin, args);
    return { type, bind: (source) => builtin.bind(args.map((arg) => arg.bind(source))) };
  }

  const { type, bind } = visit(parse(text));
  if (type === 'null') throw new FormulaError('this formula is always null', 0);
  if (expected && type !== expected) {
    throw new FormulaError(`expected a formula that gives ${TYPE_NAMES[expected]}, not ${TYPE_NAMES[type]}`, 0);
  }
  return { text, type, inputs, bind };
}

function resultType(call: Call, builtin: Builtin, args: Checked<unknown>[]): Type | 'null' {
  const { parameters } = builtin;
  const name = call.name === 'negate' ? '-' : call.name;
  const [least, most] = builtin.arity ?? [parameters.length, parameters.length];
  if (args.length < least || args.length > most) {
    const count = least === most ? least : most > least + 1 ? `${least} or more` : `${least} or ${most}`;
    throw new FormulaError(`"${name}" takes ${count} argument${most > 1 ? 's' : ''}, not ${args.length}`, call.at);
  }

  let chosen: Type | 'null' = 'null';
  for (const [index, { type }] of args.entries()) {
    const parameter = parameters[Math.min(index, parameters.length - 1)];
    const node = call.args[index];
    if (parameter === 'zone') {
      if (node.kind === 'literal' && typeof node.value === 'string' && isTimeZone(node.value)) continue;
      throw new FormulaError('expected a time zone in quotes, such as "Europe/Berlin"', node.at);
    }
    if (type === 'null') {
      if (OPERATORS.has(call.name))
        throw new FormulaError(`"${name}" with null is always null; use is_null()`, node.at);
      continue;
    }
    if (parameter === 'any' && chosen === 'null') chosen = type;
    const wanted: Type | 'null' = parameter === 'any' ? chosen : parameter;
    if (type !== wanted) {
      throw new FormulaError(`"${name}" expects ${TYPE_NAMES[wanted]} here, not ${TYPE_NAMES[type]}`, node.at);
    }
  }
  return builtin.result === 'any' ? chosen : builtin.result;
}
