import { readFile, writeFile } from 'node:fs/promises';
import { parentPort } from 'node:worker_threads';
import type { TensorInfo } from '@portent/contracts';
import { messageOf } from '@portent/errors';
import { weightPaths, withoutZipMaps } from '@portent/onnx';
import ort, { type InferenceSession } from 'onnxruntime-node';
import type { Loaded, Reply, Result, Task } from '../protocol.ts';
import { madeUpInputs, type Tensor } from '../tensors.ts';
import { openModel } from './open.ts';

const OUT_OF_MEMORY = /failed to allocate|bad_alloc|bad allocation/i;

/** Answers the supervising thread's tasks. */
export function serveSessions(): void {
  ort.env.logLevel = 'fatal';
  // Where Float16Array exists, ONNX Runtime's JavaScript wraps half-precision data in it, which its native side cannot read.
  Reflect.deleteProperty(globalThis, 'Float16Array');
  const sessions = new Map<number, InferenceSession>();
  let loads = 0;
  async function carryOut(task: Task): Promise<Result> {
    if (task.kind === 'prepare') return prepare(task.path);
    if (task.kind === 'load') return load(sessions, loads++, task.path);
    const session = sessions.get(task.session) as InferenceSession;
    if (task.kind === 'run') return run(session, task.inputs, task.outputs);
    if (task.kind === 'probe') return probe(session);
    sessions.delete(task.session);
    await session.release();
    return null;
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

async function load(sessions: Map<number, InferenceSession>, id: number, path: string): Promise<Loaded> {
  const { session } = await openModel(path);
  sessions.set(id, session);
  return {
    session: id,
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

async function run(session: InferenceSession, inputs: Tensor[], outputs: string[]): Promise<Tensor[]> {
  // The copy is aligned, and holds nothing else of the message that it came in.
  const feeds = inputs.map(({ type, data, dims }, at) => [
    session.inputNames[at],
    new ort.Tensor(type as 'float32', data.slice() as Float32Array, dims),
  ]);
  const results = await session.run(Object.fromEntries(feeds), outputs);
  return outputs.map((name) => {
    const { type, dims, data } = results[name];
    return { type, dims: [...dims], data } as Tensor;
  });
}

/** A model may refuse these inputs for good reasons, so only what it costs is of interest. */
async function probe(session: InferenceSession): Promise<null> {
  for (const value of [0, 1]) {
    try {
      await run(
        session,
        madeUpInputs(session.inputMetadata.map(describe), 1, () => value),
        [...session.outputNames],
      );
    } catch (error) {
      if (OUT_OF_MEMORY.test(messageOf(error))) throw error;
    }
  }
  return null;
}
