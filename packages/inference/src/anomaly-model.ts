import type { Manifest, TensorInfo } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import type { Evaluator } from '@portent/expressions';
import { scoreFormula } from '@portent/project';
import { ModelFailure } from './model-process.ts';
import type { Matrix } from './protocol.ts';
import type { Session } from './session.ts';

export const BATCH_ROWS = 1024;
const INPUT_TYPES = ['float32', 'float64', 'int32', 'int64'];

/** An ONNX model with its manifest: rows of features in, scores in [0, 1] out. */
export class AnomalyModel {
  /** The columns that `score` takes, each once. */
  readonly features: string[];
  readonly threshold: number;
  readonly #output: string;
  readonly #toScore: Evaluator<number>;

  /** Refuses a manifest that does not fit the model. */
  constructor(
    readonly session: Session,
    readonly manifest: Manifest,
    readonly granularity: 'fleet' | 'cohort',
  ) {
    checkInputs(manifest, session);
    this.#output = chooseOutput(manifest, session).name;
    this.features = [...new Set(Object.values(manifest.inputs).flat())];
    this.threshold = manifest.threshold;
    this.#toScore = scoreFormula(manifest.output.score).bind<number>(() => (value) => value);
  }

  /** A score for each row. Fails on any output that is not finite, and any score outside [0, 1]. */
  async score(rows: number[][]): Promise<number[]> {
    const outputs = await this.outputs(rows);
    return outputs.map((output) => {
      if (!Number.isFinite(output)) throw new ModelFailure(`the model gave ${output}`);
      const score = this.toScore(output);
      if (score >= 0 && score <= 1) return score;
      throw new ModelFailure(
        `the model gave ${output}, and its score ${score} is not in [0, 1]; map it with "output.score"`,
      );
    });
  }

  toScore(output: number): number {
    return this.#toScore(output) as number;
  }

  /** The model's own value for each row. */
  async outputs(rows: number[][]): Promise<number[]> {
    const { inputs } = this.session.signature;
    const fixedRows = inputs.map(({ shape }) => shape[0]).find((size) => size > 0);
    const outputs: number[] = [];
    for (let from = 0; from < rows.length; from += fixedRows ?? BATCH_ROWS) {
      const batch = rows.slice(from, from + (fixedRows ?? BATCH_ROWS));
      const count = fixedRows ?? batch.length;
      const feeds = Object.fromEntries(inputs.map((input) => [input.name, this.#tensor(input, batch, count)]));
      const { data, dims } = await this.session.run(feeds, this.#output);
      const width = data.length / count;
      const { column = width === 1 ? 0 : width } = this.manifest.output;
      if (!Number.isInteger(width) || column >= width) {
        throw new ModelFailure(
          `its output has the shape [${dims}] for ${count} rows; choose one value a row with "output.column"`,
        );
      }
      for (let row = 0; row < batch.length; row++) outputs.push(data[row * width + column]);
    }
    return outputs;
  }

  /** A model with a fixed batch size gets its last batch filled up with the first row. */
  #tensor({ name, shape }: TensorInfo, batch: number[][], count: number): Matrix {
    const columns = this.manifest.inputs[name].map((feature) => this.features.indexOf(feature));
    const data = new Float64Array(count * columns.length);
    for (let row = 0, at = 0; row < count; row++)
      for (const column of columns) data[at++] = (batch[row] ?? batch[0])[column];
    return {
      dims: shape.length === 1 || shape.length > 2 ? [count, ...shape.slice(1)] : [count, columns.length],
      data,
    };
  }
}

function mismatchOf({ name }: Session): (message: string) => PortentError {
  return (message) => new PortentError('invalid', `The manifest does not fit ${quote(name)}: ${message}`);
}

function checkInputs(manifest: Manifest, session: Session): void {
  const mismatch = mismatchOf(session);
  const { inputs } = session.signature;
  const names = inputs.map(({ name }) => name);
  const stranger = Object.keys(manifest.inputs).find((name) => !names.includes(name));
  if (stranger !== undefined) throw mismatch(`it has no input ${quote(stranger)}. ${suggest(stranger, names)}`);
  for (const { name, type, shape } of inputs) {
    if (!Object.hasOwn(manifest.inputs, name))
      throw mismatch(`list the features of its input ${quote(name)} under "inputs".`);
    if (!INPUT_TYPES.includes(type))
      throw mismatch(`its input ${quote(name)} is ${type}; expected ${INPUT_TYPES.join(', ')}.`);
    if (shape.length > 2 && shape.includes(-1, 1))
      throw mismatch(`its input ${quote(name)} has the shape [${shape}]; only its first size, the rows, may vary.`);
    const width = shape.length === 0 ? -1 : shape.slice(1).reduce((product, size) => product * size, 1);
    const listed = manifest.inputs[name].length;
    if (width > 0 && width !== listed)
      throw mismatch(`its input ${quote(name)} takes ${width} features, and ${listed} are listed.`);
  }
}

function chooseOutput({ output: { name } }: Manifest, session: Session): TensorInfo {
  const mismatch = mismatchOf(session);
  const { outputs } = session.signature;
  const names = outputs.map((output) => output.name);
  if (name === undefined && outputs.length > 1)
    throw mismatch(`choose one of its outputs with "output.name": ${names.join(', ')}.`);
  const output = name === undefined ? outputs[0] : outputs.find((candidate) => candidate.name === name);
  if (!output) throw mismatch(`it has no output ${quote(name)}. ${suggest(String(name), names)}`);
  if (['other', 'string', 'float16'].includes(output.type)) {
    throw mismatch(`its output ${quote(output.name)} is not a tensor of 32- or 64-bit numbers.`);
  }
  return output;
}
