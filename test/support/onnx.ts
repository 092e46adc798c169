// Writes a tiny ONNX model by hand, in protobuf's wire format, so that tests need no Python.
import { field } from '@portent/onnx';

const FLOAT = 1;

function tensorInfo(number: number, name: string, columns: number): Buffer {
  const shape = field(2, field(1, field(2, 'rows')), field(1, field(1, columns)));
  return field(number, field(1, name), field(2, field(1, field(1, FLOAT), shape)));
}

/** `y = X · weights`, with an input `X` of one column for each weight. */
export function linearModel(weights: number[]): Buffer {
  const node = field(1, field(1, 'X'), field(1, 'W'), field(2, 'y'), field(4, 'MatMul'));
  const data = Buffer.from(new Float32Array(weights).buffer);
  const initializer = field(5, field(1, weights.length), field(1, 1), field(2, FLOAT), field(8, 'W'), field(9, data));
  const graph = field(
    7,
    node,
    field(2, 'linear'),
    initializer,
    tensorInfo(11, 'X', weights.length),
    tensorInfo(12, 'y', 1),
  );
  return Buffer.concat([field(1, 8), graph, field(8, field(2, 17))]);
}
