import { randomUUID } from 'node:crypto';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import type { Signature } from '@portent/contracts';
import { codeOf, PortentError, quote } from '@portent/errors';
import { checkWeightPath } from '@portent/onnx';
import type { ModelFile } from '@portent/project';
import { ModelFailure, type ModelProcess } from './model-process.ts';
import type { Loaded } from './protocol.ts';
import type { Tensor } from './tensors.ts';

const LOAD_CPU_MS = 20_000;
const BAD_PATH_CODES = ['ENOTDIR', 'EISDIR', 'EEXIST', 'ENAMETOOLONG'];

/** One ONNX file, loaded. */
export interface Session {
  name: string;
  signature: Signature;
  /** Inputs are in the order of the signature. */
  run(inputs: Tensor[], outputs: string[]): Promise<Tensor[]>;
}

export interface OwnSession extends Session {
  probe(): Promise<unknown>;
  release(): Promise<unknown>;
}

/** `findWeights` takes a path from the model's graph. Each run may take `cpuMs`. */
export async function openSession(
  host: ModelProcess,
  model: ModelFile,
  findWeights: (path: string) => ModelFile | undefined,
  cpuMs: number,
): Promise<OwnSession> {
  // ONNX Runtime looks for weights beside the model, so that folder holds nothing else.
  const folder = await mkdtemp(join(tmpdir(), 'portent-model-'));
  const path = join(folder, `${randomUUID()}.onnx`);
  try {
    await writeFile(path, model.data);
    const named = await host.ask<string[]>({ kind: 'prepare', path }, LOAD_CPU_MS);
    for (const weights of new Set(named.map((each) => checkWeightPath(each, model.name)))) {
      const refusal = (why: string) =>
        new PortentError('invalid', `${quote(model.name)} keeps weights in ${quote(weights)}, ${why}.`);
      const file = findWeights(weights);
      if (!file) throw refusal('which was not sent. Add it as a file part under that name');
      await place(join(folder, weights), file.data).catch((error) => {
        throw BAD_PATH_CODES.includes(codeOf(error) ?? '') ? refusal('which cannot be the path of a file') : error;
      });
    }
    const { session, signature } = await host.ask<Loaded>({ kind: 'load', path }, LOAD_CPU_MS);
    return {
      name: model.name,
      signature,
      run: (inputs, outputs) => host.ask({ kind: 'run', session, inputs, outputs }, cpuMs),
      release: () => host.ask({ kind: 'release', session }, LOAD_CPU_MS),
      probe: () => host.ask({ kind: 'probe', session }, cpuMs),
    };
  } catch (error) {
    if (!(error instanceof ModelFailure)) throw error;
    const cause = error.message.replaceAll(path, model.name).replaceAll(folder, '.');
    throw new PortentError('invalid', whyNotLoaded(model.name, cause));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

async function place(path: string, data: Buffer): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, data);
}

function whyNotLoaded(name: string, cause: string): string {
  if (/protobuf parsing failed|does not have a graph|no graph was found|missing opset/i.test(cause)) {
    return `${quote(name)} is not an ONNX model. Export the model as ONNX, with skl2onnx or torch.onnx.export for example.`;
  }
  const [, version, newest] = /IR version: (\d+), max supported IR version: (\d+)/.exec(cause) ?? [];
  if (version) {
    return (
      `${quote(name)} has ONNX IR version ${version}, and Portent reads up to ${newest}. Export it with an older onnx package, ` +
      `or set model.ir_version = ${newest} before you save it.`
    );
  }
  return `ONNX Runtime cannot load ${quote(name)}: ${cause.replace(/\.$/, '')}.`;
}
