// A made-up gradient-boosted model as an ONNX file, with a reference to check its answers against.
import { field } from '@portent/onnx';
import { Random } from '@portent/simulator';
import { attributes, floats, input, model, output } from '@portent/test/onnx-graphs';

const TREES = 100;
const DEPTH = 4;
const BRANCHES = 2 ** DEPTH - 1;

/** It splits its `columns` inputs between 0 and 100. */
export function boostedTrees(seed: number, columns: number): { file: Buffer; predict(row: number[]): number } {
  const random = new Random(seed, 0);
  const nodes = Array.from({ length: TREES * (2 * BRANCHES + 1) }, (_, index) => {
    const id = index % (2 * BRANCHES + 1);
    const isLeaf = id >= BRANCHES;
    const value = Math.fround(isLeaf ? random.fraction() : 100 * random.fraction());
    return { tree: (index - id) / (2 * BRANCHES + 1), id, isLeaf, value, column: random.below(columns) };
  });
  const leaves = nodes.filter(({ isLeaf }) => isLeaf);
  type Node = (typeof nodes)[number];
  const ints = (name: string, some: Node[], of: (node: Node) => number) => attributes.ints(name, some.map(of));
  const values = (name: string, some: Node[]) =>
    field(5, field(1, name), field(20, 6), field(7, floats(some.map(({ value }) => value))));
  const ensemble = field(
    1,
    ...[field(1, 'X'), field(2, 'y'), field(4, 'TreeEnsembleRegressor'), field(7, 'ai.onnx.ml')],
    attributes.int('n_targets', 1),
    attributes.texts(
      'nodes_modes',
      nodes.map(({ isLeaf }) => (isLeaf ? 'LEAF' : 'BRANCH_LEQ')),
    ),
    ints('nodes_treeids', nodes, ({ tree }) => tree),
    ints('nodes_nodeids', nodes, ({ id }) => id),
    ints('nodes_featureids', nodes, ({ column }) => column),
    ints('nodes_truenodeids', nodes, ({ id, isLeaf }) => (isLeaf ? 0 : 2 * id + 1)),
    ints('nodes_falsenodeids', nodes, ({ id, isLeaf }) => (isLeaf ? 0 : 2 * id + 2)),
    values('nodes_values', nodes),
    ints('target_treeids', leaves, ({ tree }) => tree),
    ints('target_nodeids', leaves, ({ id }) => id),
    ints('target_ids', leaves, () => 0),
    values('target_weights', leaves),
  );
  return {
    file: model(ensemble, input('X', columns), output('y')),
    predict(row) {
      let sum = 0;
      for (let root = 0; root < nodes.length; root += 2 * BRANCHES + 1) {
        let node = nodes[root];
        while (!node.isLeaf) node = nodes[root + 2 * node.id + (Math.fround(row[node.column]) <= node.value ? 1 : 2)];
        sum += node.value;
      }
      return sum;
    },
  };
}
