import { randomUUID } from 'node:crypto';
import {
  EntityId,
  type IndexEntry,
  type ModelMetadata,
  type ModelVersion,
  type ServerMetadata,
  type TensorInfo,
} from '@portent/contracts';
import type { Tensor } from '@portent/inference';
import { parseInput } from '@portent/runtime';
import type { Choice } from '../experiments/running.ts';
import { blame, type Serving } from '../models/serving.ts';
import { datatypeOf, tensorOutputs } from './datatypes.ts';
import { fitInputs, fitOutputs, type SentTensor } from './fit.ts';
import { valuesOf } from './json-tensors.ts';

export interface Target {
  name: string;
  /** Defaults to the released version. */
  version?: string;
}

export interface InferCall extends Target {
  /** Given the version's signature, since a raw body has only that to say what it is. */
  inputs(version: ModelVersion): SentTensor[];
  outputs: string[];
  /** The entity that decides the arm of a split. */
  entityId?: string | number | boolean;
}

export interface Inferred {
  version: number;
  outputs: { name: string; tensor: Tensor }[];
  predictionId?: string;
}

/** The calls of the Open Inference Protocol, whichever way they come. */
export class ProtocolCalls {
  readonly server: ServerMetadata;

  constructor(
    readonly serving: Serving,
    productVersion: string,
  ) {
    this.server = { name: 'portent', version: productVersion, extensions: ['binary_tensor_data', 'model_repository'] };
  }

  async metadata(target: Target): Promise<ModelMetadata> {
    const { catalogue } = this.serving;
    await catalogue.all();
    const { signature } = await this.#version(target);
    const latest = (await catalogue.model(target.name)).latest_version ?? 0;
    const describe = ({ name, type, shape }: TensorInfo) => ({ name, datatype: datatypeOf(type), shape });
    return {
      name: target.name,
      versions: Array.from({ length: latest }, (_, at) => String(at + 1)),
      platform: 'onnx_onnxv1',
      inputs: signature.inputs.map(describe),
      outputs: tensorOutputs(signature).map(describe),
    };
  }

  async load(target: Target): Promise<void> {
    await this.serving.pool.use(target.name, (await this.#version(target)).version, async () => {});
  }

  async unload(name: string): Promise<void> {
    const { catalogue, pool } = this.serving;
    await catalogue.model(name);
    await Promise.all(pool.loadedVersions(name).map((version) => pool.unload(name, version)));
  }

  async index(onlyReady: boolean): Promise<IndexEntry[]> {
    const { catalogue, pool } = this.serving;
    return (await catalogue.all()).flatMap(({ model_id: name, released_version: version }): IndexEntry[] => {
      if (version === null) return onlyReady ? [] : [{ name, state: 'UNAVAILABLE', reason: 'no version is released' }];
      const reason = pool.loadedVersions(name).includes(version) ? '' : 'loads at its next request';
      return [{ name, version: String(version), state: 'READY', reason }];
    });
  }

  async infer(call: InferCall): Promise<Inferred> {
    const { catalogue, experiments, meter, recent } = this.serving;
    const { name, entityId } = call;
    const entity =
      entityId === undefined ? undefined : (parseInput(EntityId, String(entityId), 'parameter entity_id') as string);
    const choice: Choice | undefined = call.version
      ? undefined
      : experiments.choose(name, await catalogue.released(name), entity);
    const stored = await catalogue.version(name, choice?.version ?? String(call.version));
    const { version } = stored;
    const { inputs, outputs } = await meter.measure(
      { model_id: name, version, via: 'infer' },
      () => this.#run(call, stored),
      ({ inputs }) => ({ rows: inputs[0]?.dims[0] ?? 1 }),
    );
    if (!choice) return { version, outputs };

    const values = inputs.reduce(
      (sum, { data }) => sum + (Array.isArray(data) ? data.join('').length : 0) + data.length,
      0,
    );
    recent.add(name, values, async (other) => {
      const replayed = await this.#run(call, await catalogue.version(name, other));
      return replayed.outputs.map(({ tensor }) => valuesOf(tensor));
    });
    if (!choice.trial) return { version, outputs };
    const [{ tensor }] = outputs;
    const [only] =
      outputs.length === 1 && tensor.data.length === 1 && tensor.type !== 'string' ? valuesOf(tensor) : [null];
    const predictionId = randomUUID();
    experiments.note({ ...choice.trial, prediction_id: predictionId, prediction: only === null ? null : Number(only) });
    return { version, outputs, predictionId };
  }

  async #run(call: InferCall, stored: ModelVersion): Promise<{ inputs: Tensor[]; outputs: Inferred['outputs'] }> {
    const { model_id, version, signature } = stored;
    const inputs = fitInputs(call.inputs(stored), signature);
    const names = fitOutputs(call.outputs, signature);
    const tensors = await this.serving.pool
      .use(model_id, version, ({ session }) => session.run(inputs, names))
      .catch(blame(model_id, version));
    return { inputs, outputs: names.map((name, at) => ({ name, tensor: tensors[at] })) };
  }

  async #version({ name, version }: Target): Promise<ModelVersion> {
    const { catalogue } = this.serving;
    return catalogue.version(name, version || (await catalogue.released(name)));
  }
}
