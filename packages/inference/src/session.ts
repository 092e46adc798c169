import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Signature } from '@portent/contracts';
import { messageOf, PortentError, quote } from '@portent/errors';
import type { ModelFiles } from '@portent/project';
import pLimit from 'p-limit';
import type { Matrix, Reply, Request } from './protocol.ts';

const TIMEOUT_MS = 60_000;

// ONNX Runtime reports usage to its maker unless told not to. It reads the process's environment, which a worker
// cannot change.
process.env.ORT_DISABLE_TELEMETRY = '1';

/** The model itself went wrong, so that trying again would not help. */
export class ModelFailure extends Error {}

/** One ONNX model, loaded in a thread of its own. */
export class OnnxSession {
  signature: Signature = { inputs: [], outputs: [] };
  /** False once the thread has been ended or has died. */
  isOpen = true;
  readonly #worker = new Worker(new URL('./inference-worker.js', import.meta.url));
  readonly #oneAtATime = pLimit(1);

  private constructor() {
    this.#worker.on('error', () => {
      this.isOpen = false;
    });
  }

  static async load([model, ...weights]: ModelFiles['files']): Promise<OnnxSession> {
    const session = new OnnxSession();
    // ONNX Runtime looks for weights beside the model, so that folder holds nothing else.
    const folder = await mkdtemp(join(tmpdir(), 'portent-model-'));
    const path = join(folder, '.model.onnx');
    try {
      for (const { name, data } of weights) await writeFile(join(folder, basename(name)), data);
      await writeFile(path, model.data);
      session.signature = await session.#ask<Signature>({ load: path });
      return session;
    } catch (error) {
      await session.close();
      if (!(error instanceof ModelFailure)) throw error;
      throw new PortentError(
        'invalid',
        whyNotLoaded(model.name, error.message.replaceAll(path, model.name).replaceAll(folder, '.')),
      );
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }

  run(inputs: Record<string, Matrix>, output: string): Promise<Matrix> {
    return this.#ask({ inputs, output });
  }

  async close(): Promise<void> {
    await this.#oneAtATime(() => this.#end());
  }

  #end(): void {
    this.isOpen = false;
    // Not awaited: a thread that is stuck in native code ends only when that returns.
    void this.#worker.terminate();
    this.#worker.unref();
  }

  #ask<Result>(request: Request): Promise<Result> {
    return this.#oneAtATime(async () => {
      if (!this.isOpen) throw new Error('the model has been unloaded');
      this.#worker.postMessage(request);
      const [reply]: Reply[] = await once(this.#worker, 'message', { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(
        (error) => {
          this.#end();
          if (error.name === 'AbortError') throw new ModelFailure(`it gave no answer in ${TIMEOUT_MS / 1000} s`);
          throw new PortentError('failed', `ONNX Runtime cannot run here: ${messageOf(error)}`);
        },
      );
      if ('error' in reply) throw new ModelFailure(reply.error);
      return reply.result as Result;
    });
  }
}

function whyNotLoaded(name: string, cause: string): string {
  if (/protobuf parsing failed|does not have a graph|no graph was found|missing opset/i.test(cause)) {
    return `${quote(name)} is not an ONNX model. Export the model as ONNX, with skl2onnx or torch.onnx.export for example.`;
  }
  const hint = /external|no such file/i.test(cause)
    ? ' If it keeps weights in other files, list them under "weights" in its manifest.'
    : '';
  return `ONNX Runtime cannot load ${quote(name)}: ${cause.trim()}${hint}`;
}
