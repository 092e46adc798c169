import type { Manifest, TensorInfo } from '@portent/contracts';
import { PortentError, quote, suggest } from '@portent/errors';
import type { Evaluator, Value } from '@portent/expressions';
import { scoreFormula } from '@portent/project';
import { isOrdinaryFailure, ModelFailure } from './model-process.ts';
import type { Session } from './session.ts';
import { ARRAYS, isFloat, sizeOf, type Tensor, tensorOf } from './tensors.ts';

export const BATCH_ROWS = 1024;
const LARGEST: Record<string, number> = { int32: 2 ** 31 - 1, int64: Number.MAX_SAFE_INTEGER, bool: 1 };
const INPUT_TYPES = ['float32', 'float64', 'int32', 'int64', 'bool', 'string'];

/** A value for each of a model's `features`. */
export type InputRow = ArrayLike<Value>;

/** A row's result, or why it has none: a value does not fit its tensor, the model failed, or its output is of no use. */
export type Outcome = number | { error: string; cause?: 'input' | 'model' | 'output' };

/** An ONNX model with its manifest: rows of features in, one number for each out. */
export class RowModel {
  /** The columns that it takes, each once. */
  readonly features: string[];
  readonly threshold: number;
  /** Where the model itself gives an interval: the same model, read at its lower and its upper end. */
  readonly ends: RowModel[] = [];
  readonly #output: string;
  readonly #toScore: Evaluator<number>;
  /** For each input tensor, its places in a row. */
  readonly #columns: number[][];
  /** The places whose tensor is not of floats, with its type. */
  readonly #strict: { column: number; type: string }[];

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
    const places = new Map(this.features.map((feature, place) => [feature, place]));
    const { inputs } = session.signature;
    this.#columns = inputs.map(({ name }) => manifest.inputs[name].map((feature) => places.get(feature) as number));
    this.#strict = inputs.flatMap(({ type }, at) =>
      isFloat(type) ? [] : this.#columns[at].map((column) => ({ column, type })),
    );
    const { interval, output } = manifest;
    for (const end of interval?.lower ? [interval.lower, interval.upper] : []) {
      const own = { ...output, name: end?.name ?? output.name, column: end?.column };
      this.ends.push(new RowModel(session, { ...manifest, interval: undefined, output: own }, granularity));
    }
  }

  /** A score for each row. Fails on any output that is not finite, and any score outside [0, 1]. */
  async score(rows: InputRow[]): Promise<number[]> {
    return (await this.outputs(rows)).map((output) => {
      const outcome = this.#evaluate(output);
      if (typeof outcome === 'number') return outcome;
      throw new ModelFailure(outcome.error);
    });
  }

  /** Like `score`, but a row on which the model fails does not fail the other rows. */
  async predict(rows: InputRow[]): Promise<Outcome[]> {
    const outcomes = new Array<Outcome>(rows.length);
    const run = async (places: number[]): Promise<void> => {
      try {
        const outputs = await this.outputs(places.map((place) => rows[place]));
        for (const [at, place] of places.entries()) outcomes[place] = this.#evaluate(outputs[at]);
      } catch (error) {
        if (!isOrdinaryFailure(error)) throw error;
        if (places.length === 1) outcomes[places[0]] = { error: `the model failed: ${error.message}`, cause: 'model' };
        else await Promise.all([run(places.slice(0, places.length >> 1)), run(places.slice(places.length >> 1))]);
      }
    };
    const whole = [...rows.keys()].filter((place) => {
      const error = this.#misfitIn(rows[place]);
      if (error) outcomes[place] = { error, cause: 'input' };
      return !error;
    });
    await run(whole);
    return outcomes;
  }

  toScore(output: number): number {
    return this.#toScore(output) as number;
  }

  /** The model's own value for each row. */
  async outputs(rows: InputRow[]): Promise<number[]> {
    const { inputs } = this.session.signature;
    const fixedRows = inputs.map(({ shape }) => shape[0]).find((size) => size > 0);
    const outputs: number[] = [];
    for (let from = 0; from < rows.length; from += fixedRows ?? BATCH_ROWS) {
      const batch = rows.slice(from, from + (fixedRows ?? BATCH_ROWS));
      const count = fixedRows ?? batch.length;
      const feeds = inputs.map((input, at) => tensorOfRows(input, this.#columns[at], batch, count));
      const [{ data, dims }] = await this.session.run(feeds, [this.#output]);
      const width = data.length / count;
      const { column = width === 1 ? 0 : width } = this.manifest.output;
      if (!Number.isInteger(width) || column >= width) {
        throw new ModelFailure(
          `its output has the shape [${dims}] for ${count} rows; choose one value a row with "output.column"`,
        );
      }
      for (let row = 0; row < batch.length; row++) outputs.push(Number(data[row * width + column]));
    }
    return outputs;
  }

  isInRange(score: number): boolean {
    return this.manifest.task === 'regression' ? Number.isFinite(score) : score >= 0 && score <= 1;
  }

  #misfitIn(row: InputRow): string | undefined {
    for (const { column, type } of this.#strict) {
      const [name, value] = [this.features[column], row[column]];
      if (Number.isNaN(value))
        return `${name} has no value, and the model needs one; give it a default in the manifest`;
      if (type !== 'string' && !(Number.isInteger(value) && Math.abs(value as number) <= LARGEST[type]))
        return `${name} is ${value}, which its tensor of ${type} cannot hold`;
    }
    return undefined;
  }

  #evaluate(output: number): Outcome {
    if (Number.isNaN(output) && this.manifest.output.refuses_with_nan)
      return { error: 'the model does not take these inputs, as with a null or an unknown category', cause: 'model' };
    const cause = 'output';
    if (!Number.isFinite(output)) return { error: `the model gave ${output}`, cause };
    const score = this.toScore(output);
    if (this.isInRange(score)) return score;
    if (this.manifest.task === 'regression')
      return { error: `the model gave ${output}, and "output.score" no number`, cause };
    const fix = 'map it with "output.score", or say "task: regression"';
    return { error: `the model gave ${output}, and its score ${score} is not in [0, 1]; ${fix}`, cause };
  }
}

/** A model with a fixed batch size gets its last batch filled up with the first row. */
function tensorOfRows({ type, shape }: TensorInfo, columns: number[], batch: InputRow[], count: number): Tensor {
  const width = columns.length;
  const dims = shape.length === 1 || shape.length > 2 ? [count, ...shape.slice(1)] : [count, width];
  if (type !== 'float32' && type !== 'float64')
    return tensorOf(type, dims, (at) => (batch[Math.floor(at / width)] ?? batch[0])[columns[at % width]]);
  // Nearly all inputs are floats, and a call for each value would cost more than most models do.
  const data = new ARRAYS[type](count * width);
  for (let row = 0, at = 0; row < count; row++) {
    const values = batch[row] ?? batch[0];
    for (let column = 0; column < width; column++) data[at++] = values[columns[column]] as number;
  }
  return { type, dims, data };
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
    const width = shape.length === 0 ? -1 : sizeOf(shape.slice(1));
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
