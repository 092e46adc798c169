// Writes ONNX models that are unusual or faulty, by the field numbers of onnx.proto.
import { field } from '@portent/onnx';

const [FLOAT, INT64, BOOL] = [1, 7, 9];

type Attribute = Buffer;

const attribute = (name: string, type: number, ...value: Buffer[]): Attribute =>
  field(5, field(1, name), field(20, type), ...value);

export const attributes = {
  int: (name: string, value: number) => attribute(name, 2, field(3, value)),
  tensor: (name: string, value: Buffer) => attribute(name, 4, field(5, value)),
  graph: (name: string, value: Buffer) => attribute(name, 5, field(6, value)),
  ints: (name: string, values: number[]) => attribute(name, 7, ...values.map((value) => field(8, value))),
  texts: (name: string, values: string[]) => attribute(name, 8, ...values.map((value) => field(9, value))),
};

/** `line` is as in `y = MatMul(X, W)`. */
export function node(line: string, ...settings: Attribute[]): Buffer {
  const [, outputs, operator, inputs] = /^(.+) = (\w+)\((.*)\)$/.exec(line) as RegExpExecArray;
  const names = (list: string, number: number) => (list ? list.split(', ').map((name) => field(number, name)) : []);
  const domain = field(7, operator === 'ZipMap' ? 'ai.onnx.ml' : '');
  return field(1, ...names(inputs, 1), ...names(outputs, 2), field(4, operator), domain, ...settings);
}

export const floats = (values: number[]) => Buffer.from(new Float32Array(values).buffer);

/** Of floats, which are given or lie in the file at that path. */
export function tensor(name: string, dims: number[], data: number[] | string): Buffer {
  const place =
    typeof data === 'string'
      ? [field(13, field(1, 'location'), field(2, data)), field(14, 1)]
      : [field(9, floats(data))];
  return Buffer.concat([...dims.map((size) => field(1, size)), field(2, FLOAT), field(8, name), ...place]);
}

export const constant = (name: string, dims: number[], data: number[] | string) => field(5, tensor(name, dims, data));

function declared(role: 'input' | 'output', name: string, element: number, ...shape: Buffer[]): Buffer {
  return field(role === 'input' ? 11 : 12, field(1, name), field(2, field(1, field(1, element), ...shape)));
}

export const input = (name: string, columns: number) =>
  declared('input', name, FLOAT, field(2, field(1, field(2, 'rows')), field(1, field(1, columns))));
export const output = (name: string) => declared('output', name, FLOAT);
export const graph = (...parts: Buffer[]) => Buffer.concat([field(2, 'graph'), ...parts]);

export function model(...parts: Buffer[]): Buffer {
  const operatorSets = [field(8, field(2, 17)), field(8, field(1, 'ai.onnx.ml'), field(2, 1))];
  return Buffer.concat([field(1, 8), field(7, graph(...parts)), ...operatorSets]);
}

/** `y = X · W` for two columns, with `W` in another file. */
export const withWeightsIn = (path: string) =>
  model(node('y = MatMul(X, W)'), constant('W', [2, 1], path), input('X', 2), output('y'));

/** A softmax over its two columns, which ends as LightGBM's classifiers do: in a ZipMap and an Identity. */
export function zipMapModel(labels: Attribute): Buffer {
  const key = labels.includes('classlabels_strings') ? 8 : INT64;
  const listOfMaps = field(2, field(4, field(1, field(5, field(1, key), field(2, field(1, field(1, FLOAT)))))));
  return model(
    node('shares = Softmax(X)'),
    node('zipped = ZipMap(shares)', labels),
    node('probabilities = Identity(zipped)'),
    input('X', 2),
    field(13, field(1, 'zipped'), listOfMaps),
    field(12, field(1, 'probabilities'), listOfMaps),
  );
}

/**
 * Gives a hundredth of its first column. But once an input is over `limit` it loops for ever, either on the spot or
 * doubling its memory each time round.
 */
export function runawayModel(limit: number, runs: 'time' | 'memory'): Buffer {
  const body = graph(
    node('again = Identity(going)'),
    runs === 'time' ? node('next = Identity(state)') : node('next = Concat(state, state)', attributes.int('axis', 0)),
    declared('input', 'turn', INT64, field(2)),
    declared('input', 'going', BOOL, field(2)),
    declared('input', 'state', FLOAT),
    declared('output', 'again', BOOL, field(2)),
    output('next'),
  );
  return model(
    node('most = ReduceMax(X)', attributes.int('keepdims', 0)),
    node('over = Greater(most, limit)'),
    node('grown = Loop(, over, zero)', attributes.graph('body', body)),
    node('nothing = ReduceMax(grown)', attributes.int('keepdims', 0)),
    node('value = MatMul(X, W)'),
    node('y = Add(value, nothing)'),
    constant('limit', [], [limit]),
    constant('zero', [1], [0]),
    constant('W', [2, 1], [0.01, 0]),
    input('X', 2),
    output('y'),
  );
}

/** Gives each input back. `types` are ONNX's numbers by the name of the input, whose output is `<name>_out`. */
export function echoModel(types: Record<string, number>): Buffer {
  const rows = field(2, field(1, field(2, 'rows')));
  return model(
    ...Object.entries(types).flatMap(([name, type]) => [
      node(`${name}_out = Identity(${name})`),
      declared('input', name, type, rows),
      declared('output', `${name}_out`, type, rows),
    ]),
  );
}

/** Gives the value at the index that it is sent, of 10, 20 and 30, and fails on any other index. */
export const pickingModel = () =>
  model(
    node('index = Cast(X)', attributes.int('to', INT64)),
    node('y = Gather(table, index)'),
    constant('table', [3], [10, 20, 30]),
    input('X', 1),
    output('y'),
  );

/** Takes the mean of the batch from each row, so that rows affect each other. */
export const centringModel = () =>
  model(
    node('mean = ReduceMean(X)', attributes.ints('axes', [0])),
    node('y = Sub(X, mean)'),
    input('X', 1),
    output('y'),
  );

/** The sum of a `[rows, metrics, steps]` tensor's values, each times its weight. */
export function windowModel(weights: number[][]): Buffer {
  const sizes = [field(1, field(2, 'rows')), field(1, field(1, weights.length)), field(1, field(1, weights[0].length))];
  return model(
    node('flat = Flatten(X)'),
    node('y = MatMul(flat, W)'),
    constant('W', [weights.flat().length, 1], weights.flat()),
    declared('input', 'X', FLOAT, field(2, ...sizes)),
    output('y'),
  );
}
