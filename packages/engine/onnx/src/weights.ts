import { posix } from 'node:path';
import { PortentError, quote } from '@portent/errors';
import { fieldsOf, MalformedModel, textOf } from './wire.ts';

type Kind = 'model' | 'training' | 'function' | 'graph' | 'node' | 'attribute' | 'sparse' | 'tensor' | 'entry';

/** Every way from a model to a tensor's `external_data`, by the field numbers of onnx.proto. */
const WAYS: Record<Kind, Record<number, Kind>> = {
  model: { 7: 'graph', 20: 'training', 25: 'function' },
  training: { 1: 'graph', 2: 'graph' },
  function: { 7: 'node', 11: 'attribute' },
  graph: { 1: 'node', 5: 'tensor', 15: 'sparse' },
  node: { 5: 'attribute' },
  attribute: { 5: 'tensor', 6: 'graph', 10: 'tensor', 11: 'graph', 22: 'sparse', 23: 'sparse' },
  sparse: { 1: 'tensor', 2: 'tensor' },
  tensor: { 13: 'entry' },
  entry: {},
};
const ENTRY = { key: 1, value: 2 };
/** Protobuf's own limit. */
const MAX_DEPTH = 100;

/** The files that a model keeps weights in, each once and as its graph spells them. */
export function weightPaths(model: Buffer): string[] {
  const paths = new Set<string>();
  function visit(message: Buffer, kind: Kind, depth: number): void {
    if (depth > MAX_DEPTH) throw new MalformedModel();
    if (kind === 'entry' && textOf(message, ENTRY.key) === 'location') paths.add(textOf(message, ENTRY.value));
    for (const { number, isBytes, value } of fieldsOf(message, Object.keys(WAYS[kind]).map(Number)))
      if (isBytes) visit(value, WAYS[kind][number], depth + 1);
  }
  visit(model, 'model', 0);
  return [...paths];
}

/** Normalises the path, and refuses a path that could lead anywhere but to a file in or under the model's folder. */
export function checkWeightPath(path: string, modelName: string): string {
  const leaves = /^(\/|[A-Za-z]:)/.test(path) || path.split('/').includes('..');
  // Windows reads "\" as a separator, and ONNX Runtime takes some names with "*" for addresses in memory.
  const isOdd = /[\\*\p{Cc}\uFFFD]|(^|\/)\.?$/u.test(path);
  if (!leaves && !isOdd) return posix.normalize(path);
  throw new PortentError(
    'invalid',
    `${quote(modelName)} keeps weights in ${quote(path)}, which is not a file inside the model's folder. Save the model again, with its weights beside it.`,
  );
}
