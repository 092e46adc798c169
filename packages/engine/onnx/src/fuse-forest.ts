import {
  ATTRIBUTE,
  constantName,
  constantValues,
  GRAPH,
  MODEL,
  NODE,
  type Node,
  numbersOf,
  readNode,
  textsOf,
  VALUE,
} from './graph.ts';
import { type Graph, termOf } from './leaf-terms.ts';
import { field, packedInts, replaceFields, textOf, valuesOf } from './wire.ts';

const ATTRIBUTE_TYPE = { int: 2, floats: 6, ints: 7, strings: 8 };
/** The attributes that are copied unchanged from each tree. */
const COPIED_INTS = [
  'nodes_nodeids',
  'nodes_truenodeids',
  'nodes_falsenodeids',
  'nodes_missing_value_tracks_true',
  'target_nodeids',
  'target_ids',
];
const UNDERSTOOD = [
  ...COPIED_INTS,
  ...[
    'n_targets',
    'post_transform',
    'nodes_treeids',
    'nodes_featureids',
    'nodes_modes',
    'nodes_values',
    'nodes_hitrates',
  ],
  ...['target_treeids', 'target_weights'],
];

export interface FusedForest {
  model: Buffer;
  /** For each column, the values at which some tree branches. */
  thresholds: Map<number, number[]>;
}

interface Tree {
  node: Node;
  /** The value that it reads, and the column of it at each of its nodes. */
  source: string;
  columns: number[];
  weights: number[];
}

/**
 * skl2onnx writes an isolation forest as 27 nodes for each tree, and a sum. All but the tree depend only on the leaf, so one
 * ensemble whose leaves hold their results does the same. Undefined where the graph has no such sum. The caller must compare
 * the two models, since this does not model every type and shape.
 */
export function fuseForest(model: Buffer): FusedForest | undefined {
  if (!model.includes('TreeEnsembleRegressor') || !model.includes('Sum')) return undefined;
  const [encoded] = valuesOf(model, MODEL.graph);
  const nodes = valuesOf(encoded, GRAPH.node).map(readNode);
  // A subgraph may read values without naming them as inputs.
  if (nodes.some(({ attributes }) => [...attributes.values()].some((one) => valuesOf(one, ATTRIBUTE.graph).length > 0)))
    return undefined;
  const constants = new Map(valuesOf(encoded, GRAPH.initializer).map((one) => [constantName(one), one]));
  const graph: Graph = {
    producers: new Map(nodes.flatMap((node) => node.outputs.map((output) => [output, node]))),
    constantOf: (name) => constantValues(constants.get(name) ?? Buffer.alloc(0)),
  };

  const fused = new Map<Node, Tree[]>();
  for (const sum of nodes.filter(({ operator, inputs }) => operator === 'Sum' && inputs.length > 1)) {
    const trees = sum.inputs.map((input) => treeOf(graph, input));
    if (trees.every((tree) => tree !== undefined && tree.source === trees[0]?.source)) fused.set(sum, trees as Tree[]);
  }
  if (fused.size === 0) return undefined;

  // Nodes are stored in the order that they run.
  const needed = new Set(valuesOf(encoded, GRAPH.output).map((output) => textOf(output, VALUE.name)));
  const isNeeded = ({ outputs }: Node) => outputs.some((output) => needed.has(output));
  for (const node of nodes.toReversed())
    if (isNeeded(node))
      for (const input of fused.get(node)?.map(({ source }) => source) ?? node.inputs) needed.add(input);
  const left = nodes.values();
  const pruned = replaceFields(encoded, [GRAPH.node], () => {
    const node: Node = left.next().value as Node;
    const trees = fused.get(node);
    return isNeeded(node) ? trees && ensembleOf(trees, node.outputs[0]) : Buffer.alloc(0);
  });
  return {
    model: replaceFields(model, [MODEL.graph], () => field(MODEL.graph, pruned)),
    thresholds: thresholdsOf([...fused.values()].flat()),
  };
}

function treeOf(graph: Graph, value: string): Tree | undefined {
  const term = termOf(graph, value);
  const node = term?.tree;
  if (!term || !node || [...node.attributes.keys()].some((name) => !UNDERSTOOD.includes(name))) return undefined;
  const isOneTree = new Set(numbersOf(node, 'nodes_treeids')).size === 1 && numbersOf(node, 'n_targets')[0] === 1;
  const leaves = numbersOf(node, 'target_nodeids');
  const hasWeightForEachLeaf =
    new Set(leaves).size === leaves.length &&
    leaves.length === textsOf(node, 'nodes_modes').filter((mode) => mode === 'LEAF').length;
  if (!isOneTree || !hasWeightForEachLeaf || textsOf(node, 'post_transform').some((name) => name !== 'NONE'))
    return undefined;

  const before = graph.producers.get(node.inputs[0]);
  const picked =
    before?.operator === 'Gather' && numbersOf(before, 'axis')[0] === 1
      ? graph.constantOf(before.inputs[1])
      : undefined;
  const columns = numbersOf(node, 'nodes_featureids').map((column) => (picked ? picked[column] : column));
  const weights = leaves.map((_, leaf) => term.at(leaf));
  if (!columns.every((column) => column >= 0) || !weights.every(Number.isFinite)) return undefined;
  return { node, source: (before && picked ? before : node).inputs[0], columns, weights };
}

function ensembleOf(trees: Tree[], output: string): Buffer {
  const attribute = (name: string, type: number, values: Buffer) =>
    field(NODE.attribute, field(ATTRIBUTE.name, name), field(ATTRIBUTE.type, type), values);
  const ints = (name: string, of: (tree: Tree, index: number) => number[]) =>
    attribute(name, ATTRIBUTE_TYPE.ints, packedInts(ATTRIBUTE.ints, trees.flatMap(of)));
  const floats = (name: string, of: (tree: Tree) => number[]) =>
    attribute(
      name,
      ATTRIBUTE_TYPE.floats,
      field(ATTRIBUTE.floats, Buffer.from(new Float32Array(trees.flatMap(of)).buffer)),
    );
  const modes = trees.flatMap(({ node }) => textsOf(node, 'nodes_modes')).map((mode) => field(ATTRIBUTE.strings, mode));
  return field(
    GRAPH.node,
    field(NODE.input, trees[0].source),
    field(NODE.output, output),
    field(NODE.operator, 'TreeEnsembleRegressor'),
    field(NODE.domain, 'ai.onnx.ml'),
    attribute('n_targets', ATTRIBUTE_TYPE.int, field(ATTRIBUTE.int, 1)),
    attribute('nodes_modes', ATTRIBUTE_TYPE.strings, Buffer.concat(modes)),
    ...COPIED_INTS.map((name) => ints(name, ({ node }) => numbersOf(node, name))),
    ints('nodes_treeids', ({ columns }, index) => columns.map(() => index)),
    ints('nodes_featureids', ({ columns }) => columns),
    floats('nodes_values', ({ node }) => numbersOf(node, 'nodes_values')),
    ints('target_treeids', ({ weights }, index) => weights.map(() => index)),
    floats('target_weights', ({ weights }) => weights),
  );
}

function thresholdsOf(trees: Tree[]): Map<number, number[]> {
  const thresholds = new Map<number, number[]>();
  for (const { node, columns } of trees) {
    const [values, modes] = [numbersOf(node, 'nodes_values'), textsOf(node, 'nodes_modes')];
    for (const [at, column] of columns.entries()) {
      if (!thresholds.has(column)) thresholds.set(column, []);
      if (modes[at] !== 'LEAF') thresholds.get(column)?.push(values[at]);
    }
  }
  return thresholds;
}
