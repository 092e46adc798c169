import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { Signature } from '@portent/contracts';
import { PortentError, quote } from '@portent/errors';
import type { ModelFile } from '@portent/project';
import { ModelFailure, type ModelProcess } from './model-process.ts';
import type { Loaded, Matrix } from './protocol.ts';

const LOAD_CPU_MS = 20_000;

/** One ONNX file, loaded. It lasts as long as its process. */
export interface Session {
  name: string;
  signature: Signature;
  run(inputs: Record<string, Matrix>, output: string): Promise<Matrix>;
  probe(): Promise<unknown>;
}

/** `files` are where its weights are looked for. Each run may take `cpuMs`. */
export async function openSession(
  host: ModelProcess,
  model: ModelFile,
  files: ModelFile[],
  cpuMs: number,
): Promise<Session> {
  // ONNX Runtime looks for weights beside the model, so that folder holds nothing else.
  const folder = await mkdtemp(join(tmpdir(), 'portent-model-'));
  const path = join(folder, '.model.onnx');
  try {
    for (const { name, data } of files) await writeFile(join(folder, basename(name)), data);
    await writeFile(path, model.data);
    const { session, signature } = await host.ask<Loaded>({ kind: 'load', path }, LOAD_CPU_MS);
    return {
      name: model.name,
      signature,
      run: (inputs, output) => host.ask({ kind: 'run', session, inputs, output }, cpuMs),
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

function whyNotLoaded(name: string, cause: string): string {
  if (/protobuf parsing failed|does not have a graph|no graph was found|missing opset/i.test(cause)) {
    return `${quote(name)} is not an ONNX model. Export the model as ONNX, with skl2onnx or torch.onnx.export for example.`;
  }
  return `ONNX Runtime cannot load ${quote(name)}: ${cause}`;
}
