import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Signature } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { isOrdinaryFailure } from './model-process.ts';
import type { Session } from './session.ts';
import { isFloat, isSameTensor, joinRows, madeUpInputs, sizeOf, sliceRows, type Tensor } from './tensors.ts';

const MAX_BATCH_ROWS = 1024;
const MAX_WAITING = 4096;
/** Batches of other sizes add up in another order, which rounds differently. */
const TOLERANCE = 1e-4;
const TRIAL_ROWS = 5;
const MAX_TRIAL_CELLS = 1_000_000;
/** The first batches are checked against unbatched runs, and after that one batch in this many. */
const [FIRST_CHECKED, CHECKED_ONE_IN] = [16, 64];

interface Call {
  inputs: Tensor[];
  outputs: string[];
  /** Calls of equal kind may share a run. Undefined for a call that must run alone. */
  kind: string | undefined;
  resolve(outputs: Tensor[]): void;
  reject(error: unknown): void;
}

/**
 * A session whose concurrent calls share runs. There is no timer: a call to an idle model waits only for requests that
 * have already reached the process, and calls that come during its run form the next batch. If a model's rows turn out
 * to affect each other, each call runs alone from then on.
 */
export class Batcher implements Session {
  readonly name: string;
  readonly signature: Signature;
  #mayBatch = false;
  #waiting: Call[] = [];
  #isRunning = false;
  #batches = 0;

  constructor(readonly session: Session) {
    this.name = session.name;
    this.signature = session.signature;
  }

  /** Runs made-up rows together and apart, and allows batches if they agree. This also warms the model. */
  async tryBatching(): Promise<void> {
    const { inputs, outputs } = this.signature;
    const isTrialSmall = inputs.every(({ shape }) => Math.abs(sizeOf(shape)) <= MAX_TRIAL_CELLS);
    if (!isTrialSmall || !inputs.every(({ shape }) => shape[0] === -1) || inputs.length === 0) return;
    const names = outputs.filter(({ type }) => type !== 'other').map(({ name }) => name);
    const verdicts: boolean[] = [];
    // Rows of very different sizes show most, but a model of categories may take only 0 and 1.
    for (const scales of [[1, 1, 1, 1, 1], [1, 1e6, 1e-3, -1e4, 30], undefined]) {
      const rows = inputs.flatMap((input) =>
        madeUpInputs([input], TRIAL_ROWS, (at, type) => {
          const [wobble, row] = [Math.sin(at * at), Math.floor(at / Math.abs(sizeOf(input.shape)))];
          return scales && isFloat(type) ? scales[row] * (1 + 2 * Math.abs(wobble)) : Number(wobble > 0);
        }),
      );
      try {
        verdicts.push(await this.#agreeApart(rows, names));
      } catch (error) {
        if (!isOrdinaryFailure(error)) throw error;
      }
    }
    this.#mayBatch = verdicts.length > 0 && !verdicts.includes(false);
  }

  async #agreeApart(rows: Tensor[], outputs: string[]): Promise<boolean> {
    const together = split(await this.session.run(rows, outputs), new Array(TRIAL_ROWS).fill(1));
    for (const [row, part] of (together ?? []).entries()) {
      const alone = await this.session.run(
        rows.map((input) => sliceRows(input, row, 1)),
        outputs,
      );
      if (!agree(part, alone)) return false;
    }
    return together !== undefined;
  }

  run(inputs: Tensor[], outputs: string[]): Promise<Tensor[]> {
    if (this.#waiting.length >= MAX_WAITING)
      return Promise.reject(
        new PortentError('overloaded', `${MAX_WAITING} requests wait for this model. Try again shortly.`),
      );
    return new Promise((resolve, reject) => {
      this.#waiting.push({
        inputs,
        outputs,
        kind: this.#mayBatch ? kindOf(inputs, outputs) : undefined,
        resolve,
        reject,
      });
      if (!this.#isRunning) void this.#work();
    });
  }

  async #work(): Promise<void> {
    this.#isRunning = true;
    while (this.#waiting.length > 0) {
      // Requests that have already reached the process can still join.
      if (this.#mayBatch) await nextTurn();
      const batch = this.#nextBatch();
      const results = batch.length > 1 ? await this.#runTogether(batch) : undefined;
      for (const [at, { inputs, outputs, resolve, reject }] of batch.entries()) {
        if (results) resolve(results[at]);
        else await this.session.run(inputs, outputs).then(resolve, reject);
      }
    }
    this.#isRunning = false;
  }

  #nextBatch(): Call[] {
    const [first, ...others] = this.#waiting;
    const batch = [first];
    this.#waiting = [];
    let rows = rowsOf(first);
    for (const call of others) {
      const fits =
        this.#mayBatch && first.kind !== undefined && call.kind === first.kind && rows + rowsOf(call) <= MAX_BATCH_ROWS;
      (fits ? batch : this.#waiting).push(call);
      if (fits) rows += rowsOf(call);
    }
    return batch;
  }

  /** Returns undefined if the calls must run separately, so that only the call at fault fails. */
  async #runTogether(batch: Call[]): Promise<Tensor[][] | undefined> {
    const [{ inputs, outputs }] = batch;
    try {
      const joined = inputs.map((_, at) => joinRows(batch.map((call) => call.inputs[at])));
      const results = split(await this.session.run(joined, outputs), batch.map(rowsOf));
      const isChecked = this.#batches < FIRST_CHECKED || this.#batches % CHECKED_ONE_IN === 0;
      const checked = this.#batches++ % batch.length;
      if (results && (!isChecked || agree(results[checked], await this.session.run(batch[checked].inputs, outputs))))
        return results;
      this.#mayBatch = false;
    } catch {
      // The runs alone tell whose failure it was.
    }
    return undefined;
  }
}

function rowsOf({ inputs }: Call): number {
  return inputs[0]?.dims[0] ?? 0;
}

function kindOf(inputs: Tensor[], outputs: string[]): string | undefined {
  const rows = inputs[0].dims[0];
  if (!(rows > 0) || inputs.some(({ dims }) => dims[0] !== rows)) return undefined;
  let kind = '';
  for (const { dims } of inputs) {
    for (let axis = 1; axis < dims.length; axis++) kind += `${dims[axis]},`;
    kind += ';';
  }
  for (const name of outputs) kind += `${name.length}:${name}`;
  return kind;
}

/** Each caller's outputs. Undefined unless every output has one row for each row that went in. */
function split(outputs: Tensor[], counts: number[]): Tensor[][] | undefined {
  const total = counts.reduce((sum, count) => sum + count, 0);
  if (outputs.some(({ dims }) => dims[0] !== total)) return undefined;
  let end = 0;
  return counts.map((count) => {
    end += count;
    return outputs.map((output) => sliceRows(output, end - count, count));
  });
}

function agree(some: Tensor[], others: Tensor[]): boolean {
  return some.every((tensor, at) => isSameTensor(tensor, others[at], TOLERANCE, 0.01));
}
