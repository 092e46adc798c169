import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  attributes,
  constant,
  graph,
  model,
  node,
  tensor,
  withWeightsIn,
  zipMapModel,
} from '../../../../test/support/onnx-graphs.ts';
import { checkWeightPath, weightPaths } from './weights.ts';
import { field, MalformedModel } from './wire.ts';
import { withoutZipMaps } from './zipmap.ts';

const external = tensor('W', [1], 'far');
const holding = (attribute) => node('y = Any()', attribute);
const sparse = (number, part) => field(number, field(part, external));

test.each([
  ['an initializer', model(constant('W', [1], 'far'))],
  ["a sparse initializer's values", model(sparse(15, 1))],
  ["a sparse initializer's indices", model(sparse(15, 2))],
  ['an attribute', model(holding(attributes.tensor('value', external)))],
  ['a list of tensors', model(holding(field(5, field(10, external))))],
  ['a sparse attribute', model(holding(field(5, sparse(22, 1))))],
  ['a list of sparse tensors', model(holding(field(5, sparse(23, 1))))],
  ['a list of graphs', model(holding(field(5, field(11, constant('W', [1], 'far')))))],
  [
    'a subgraph of a subgraph',
    model(holding(attributes.graph('body', graph(holding(attributes.graph('then', constant('W', [1], 'far'))))))),
  ],
  ["a function's node", field(25, field(7, attributes.tensor('value', external)))],
  ["a function's default", field(25, field(11, field(5, external)))],
  ['a training graph', field(20, field(2, constant('W', [1], 'far')))],
  ['a second graph field, which protobuf merges with the first', Buffer.concat([model(), withWeightsIn('far')])],
])('weights are found in %s', (_, file) => {
  expect(weightPaths(file)).toEqual(['far']);
});

test('a weight path must be that of a file in or under the folder', () => {
  const good = ['w.data', './a//b.data', 'onnx::MatMul_7', '..w', '.hidden'];
  expect(good.map((path) => checkWeightPath(path, 'm'))).toEqual(['w.data', 'a/b.data', ...good.slice(2)]);
  for (const path of ['/w', '../w', 'a/../../w', 'a/..', '..\\w', 'C:w', '', '.', 'a/', 'w\0', '*/_ORT_MEM_ADDR_/*'])
    expect(() => checkWeightPath(path, 'm'), path).toThrow("not a file inside the model's folder");
});

test('damaged and endlessly nested files are read or called malformed, and nothing else happens', () => {
  const whole = zipMapModel(attributes.ints('classlabels_int64s', [0, 300]));
  const damage = fc.tuple(fc.nat(whole.length - 1), fc.nat(255), fc.nat(8));
  fc.assert(
    fc.property(damage, ([at, byte, cut]) => {
      const file = Buffer.from(whole.subarray(0, whole.length - cut));
      file[at] = byte;
      try {
        weightPaths(withoutZipMaps(file) ?? file);
      } catch (error) {
        expect(error).toBeInstanceOf(MalformedModel);
      }
    }),
    { seed: 1, numRuns: 1000 },
  );
  let nested = graph();
  for (let depth = 0; depth < 50; depth++) nested = holding(attributes.graph('body', nested));
  expect(() => weightPaths(model(nested))).toThrow(MalformedModel);
});
