// ONNX Runtime's run() blocks its thread, so each model lives in a worker.
import { parentPort } from 'node:worker_threads';
import type { Signature, TensorInfo } from '@portent/contracts';
import { messageOf } from '@portent/errors';
import ort, { type InferenceSession, type Tensor } from 'onnxruntime-node';
import type { Matrix, Reply, Request } from './protocol.ts';

const FATAL_ONLY = 4;

let session: InferenceSession;
let signature: Signature;

async function load(path: string): Promise<Signature> {
  ort.env.logLevel = 'fatal';
  session = await ort.InferenceSession.create(path, {
    intraOpNumThreads: 1,
    interOpNumThreads: 1,
    logSeverityLevel: FATAL_ONLY,
  });
  signature = { inputs: session.inputMetadata.map(describe), outputs: session.outputMetadata.map(describe) };
  return signature;
}

function describe(value: InferenceSession.ValueMetadata): TensorInfo {
  if (!value.isTensor) return { name: value.name, type: 'other', shape: [] };
  return {
    name: value.name,
    type: value.type,
    shape: value.shape.map((size) => (typeof size === 'number' && size > 0 ? size : -1)),
  };
}

async function run(inputs: Record<string, Matrix>, output: string): Promise<Matrix> {
  const feeds = Object.fromEntries(signature.inputs.map(({ name, type }) => [name, toTensor(type, inputs[name])]));
  const { dims, data } = (await session.run(feeds, [output]))[output];
  return { dims: [...dims], data: Float64Array.from(data as Iterable<number | bigint>, Number) };
}

function toTensor(type: string, { dims, data }: Matrix): Tensor {
  if (type === 'float32') return new ort.Tensor(type, new Float32Array(data), dims);
  if (type === 'int32') return new ort.Tensor(type, Int32Array.from(data, Math.round), dims);
  if (type === 'int64')
    return new ort.Tensor(
      type,
      BigInt64Array.from(data, (value) => BigInt(Math.round(value))),
      dims,
    );
  return new ort.Tensor('float64', data, dims);
}

parentPort?.on('message', async (request: Request) => {
  const work: Promise<Signature | Matrix> =
    'load' in request ? load(request.load) : run(request.inputs, request.output);
  const reply: Reply = await work.then(
    (result) => ({ result }),
    (error) => ({ error: messageOf(error) }),
  );
  parentPort?.postMessage(reply);
});
