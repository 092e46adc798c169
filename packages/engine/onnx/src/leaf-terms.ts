// Works out, for each leaf of a tree, what the nodes after the tree make of its output.
import { ELEMENT, type Node, numbersOf } from './graph.ts';

const MAX_DEPTH = 64;

export interface Graph {
  producers: ReadonlyMap<string, Node>;
  constantOf(name: string): number[];
}

/** A value with one number for each row, which depends only on the leaf that the row reaches in `tree`. */
export interface Term {
  /** Undefined for a constant. */
  tree?: Node;
  at(leaf: number): number;
}

const ELEMENTWISE: Record<string, (a: number, b: number) => number> = {
  Add: (a, b) => a + b,
  Sub: (a, b) => a - b,
  Mul: (a, b) => a * b,
  Div: (a, b) => a / b,
  Max: Math.max,
  Equal: (a, b) => Number(a === b),
  Greater: (a, b) => Number(a > b),
  Log: Math.log,
  Identity: (a) => a,
};

/** Returns undefined for a value that is no such term. A leaf is numbered by its place in the tree's targets. */
export function termOf(
  graph: Graph,
  value: string,
  known = new Map<string, Term | undefined>(),
  depth = 0,
): Term | undefined {
  if (known.has(value) || depth > MAX_DEPTH) return known.get(value);
  const node = graph.producers.get(value);
  const term = node ? ofNode(graph, node, (input) => termOf(graph, input, known, depth + 1)) : ofConstant(graph, value);
  known.set(value, term);
  return term;
}

function ofConstant({ constantOf }: Graph, name: string): Term | undefined {
  const values = constantOf(name);
  return values.length === 1 ? { at: () => values[0] } : undefined;
}

function ofNode(graph: Graph, node: Node, termOfInput: (name: string) => Term | undefined): Term | undefined {
  if (node.operator === 'TreeEnsembleRegressor') {
    const weights = numbersOf(node, 'target_weights');
    return { tree: node, at: (leaf) => weights[leaf] };
  }
  if (node.operator === 'Reshape')
    return `${graph.constantOf(node.inputs[1])}` === '-1,1' ? termOfInput(node.inputs[0]) : undefined;
  const operate = operationOf(node);
  if (!operate || node.inputs.length < 1 || node.inputs.length > 2) return undefined;
  const [a, b] = [node.inputs[0], node.inputs[1] ?? node.inputs[0]].map(termOfInput);
  if (!a || !b || (a.tree && b.tree && a.tree !== b.tree)) return undefined;
  const values: number[] = [];
  // Kept, since several later nodes read the same value.
  return { tree: a.tree ?? b.tree, at: (leaf) => (values[leaf] ??= Math.fround(operate(a.at(leaf), b.at(leaf)))) };
}

function operationOf(node: Node): ((a: number, b: number) => number) | undefined {
  if (node.operator === 'Cast') {
    const [to] = numbersOf(node, 'to');
    return to === ELEMENT.int64 ? Math.trunc : to === ELEMENT.float ? ELEMENTWISE.Identity : undefined;
  }
  if (node.operator !== 'LabelEncoder')
    return Object.hasOwn(ELEMENTWISE, node.operator) ? ELEMENTWISE[node.operator] : undefined;
  const keys = [...numbersOf(node, 'keys_int64s'), ...numbersOf(node, 'keys_floats')];
  const values = numbersOf(node, 'values_floats');
  const table = new Map(keys.map((key, at) => [key, values[at]]));
  return (key) => table.get(key) ?? Number.NaN;
}
