import { readFile, writeFile } from 'node:fs/promises';
import { parentPort } from 'node:worker_threads';
import type { TensorInfo } from '@portent/contracts';
import { messageOf } from '@portent/errors';
import { weightPaths, withoutZipMaps } from '@portent/onnx';
import ort, { type InferenceSession, type Tensor } from 'onnxruntime-node';
import type { Loaded, Matrix, Reply, Result, Task } from '../protocol.ts';

const FATAL_ONLY = 4;
const OUT_OF_MEMORY = /failed to allocate|bad_alloc|bad allocation/i;

/** Answers the supervising thread's tasks. */
export function serveSessions(): void {
  ort.env.logLevel = 'fatal';
  const sessions: InferenceSession[] = [];
  function carryOut(task: Task): Promise<Result> {
    if (task.kind === 'prepare') return prepare(task.path);
    if (task.kind === 'load') return load(sessions, task.path);
    const session = sessions[task.session];
    return task.kind === 'run' ? run(session, task.inputs, task.output) : probe(session);
  }
  parentPort?.on('message', async (task: Task) => {
    const reply: Reply = await carryOut(task).then(
      (result) => ({ result }),
      (error) => (OUT_OF_MEMORY.test(messageOf(error)) ? { exceeded: 'memoryBytes' } : { error: messageOf(error) }),
    );
    parentPort?.postMessage(reply);
  });
}

async function prepare(path: string): Promise<string[]> {
  const model = await readFile(path);
  const paths = weightPaths(model);
  const converted = withoutZipMaps(model);
  if (converted) await writeFile(path, converted);
  return paths;
}

async function load(sessions: InferenceSession[], path: string): Promise<Loaded> {
  const session = await ort.InferenceSession.create(path, {
    intraOpNumThreads: 1,
    interOpNumThreads: 1,
    // An arena keeps what its largest run took, and the sessions of all cohorts would add up.
    enableCpuMemArena: false,
    logSeverityLevel: FATAL_ONLY,
  });
  return {
    session: sessions.push(session) - 1,
    signature: { inputs: session.inputMetadata.map(describe), outputs: session.outputMetadata.map(describe) },
  };
}

function describe(value: InferenceSession.ValueMetadata): TensorInfo {
  if (!value.isTensor) return { name: value.name, type: 'other', shape: [] };
  return {
    name: value.name,
    type: value.type,
    shape: value.shape.map((size) => (typeof size === 'number' && size > 0 ? size : -1)),
  };
}

async function run(session: InferenceSession, inputs: Record<string, Matrix>, output: string): Promise<Matrix> {
  const feeds = session.inputMetadata.map(describe).map(({ name, type }) => [name, toTensor(type, inputs[name])]);
  const { dims, data } = (await session.run(Object.fromEntries(feeds), [output]))[output];
  return { dims: [...dims], data: Float64Array.from(data as Iterable<number | bigint>, Number) };
}

/** A model may refuse these inputs for good reasons, so only what it costs is of interest. */
async function probe(session: InferenceSession): Promise<null> {
  for (const value of [0, 1]) {
    try {
      const feeds = session.inputMetadata.map(describe).map(({ name, type, shape }) => {
        const dims = shape.map(Math.abs);
        const data = new Float64Array(dims.reduce((product, size) => product * size, 1)).fill(value);
        return [name, toTensor(type, { dims, data })];
      });
      await session.run(Object.fromEntries(feeds));
    } catch (error) {
      if (OUT_OF_MEMORY.test(messageOf(error))) throw error;
    }
  }
  return null;
}

function toTensor(type: string, { dims, data }: Matrix): Tensor {
  if (type === 'float64') return new ort.Tensor(type, new Float64Array(data), dims);
  if (type === 'float32') return new ort.Tensor(type, new Float32Array(data), dims);
  if (type === 'float16') return new ort.Tensor(type, new Uint16Array(data), dims);
  if (type === 'string') return new ort.Tensor(type, Array.from(data, String), dims);
  // ONNX Runtime makes the right typed array of a plain one.
  return new ort.Tensor(type as 'int32', Array.from(data, Math.round), dims);
}
