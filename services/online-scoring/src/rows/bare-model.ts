// Invocations of a version whose manifest names no inputs: the columns are the model's inputs, as they are.
import type { ModelVersion, TensorInfo } from '@portent/contracts';
import { PortentError } from '@portent/errors';
import { type ModelPool, sizeOf, type Tensor } from '@portent/inference';
import { fitOutputs, listed } from '../protocol/fit.ts';
import { tensorFromJson, valuesOf } from '../protocol/json-tensors.ts';
import type { RequestRows } from './request-rows.ts';

/** Returns each row's value or list of values. For a model with several outputs, it returns them by name. */
export async function invokeBare(pool: ModelPool, stored: ModelVersion, rows: RequestRows): Promise<unknown[]> {
  const { model_id, version, signature } = stored;
  const inputs = signature.inputs.map((input) => tensorOfColumns(input, stored, rows));
  const names = fitOutputs([], signature);
  const outputs = await pool.use(model_id, version, ({ session }) => session.run(inputs, names));
  const byRow = outputs.map((tensor, at) => {
    if (tensor.dims[0] !== rows.count)
      throw new PortentError(
        'invalid',
        `The output ${names[at]} has no value for each row. Call /v2/models/${model_id}/infer.`,
      );
    const values = valuesOf(tensor).map((value) => (typeof value === 'bigint' ? Number(value) : value));
    const width = values.length / rows.count;
    return rows.places.map((_, row) => (width === 1 ? values[row] : values.slice(row * width, (row + 1) * width)));
  });
  if (byRow.length === 1) return byRow[0];
  return rows.places.map((_, row) => Object.fromEntries(names.map((name, at) => [name, byRow[at][row]])));
}

/**
 * Reads a tensor from the column of its name. A model's only input may instead take all columns but `entity_id`, in
 * order.
 */
function tensorOfColumns({ name, type, shape }: TensorInfo, { signature }: ModelVersion, rows: RequestRows): Tensor {
  const columns = rows.columns.has(name)
    ? [name]
    : signature.inputs.length === 1
      ? [...rows.columns].filter((column) => column !== 'entity_id')
      : [];
  if (columns.length > 1 && !rows.isOrdered)
    throw new PortentError(
      'invalid',
      'Records keep no order among columns that are named by numbers. Send "dataframe_split".',
    );
  if (shape[0] > 0 && shape[0] !== rows.count)
    throw new PortentError(
      'invalid',
      `The model takes ${listed(signature.inputs)}, and ${rows.count} rows were sent. Send ${shape[0]} at a time.`,
    );
  const cells = columns.map((column) => rows.cells(column));
  const data = rows.places.map((_, row) => cells.map((column) => column[row]).flat(shape.length));
  const rest = shape.length === 0 ? [-1] : shape.slice(1);
  const open = data[0].length / Math.abs(sizeOf(rest));
  const dims = [rows.count, ...rest.map((size) => (size < 0 ? open : size))];
  const fits = data.every(({ length }) => length > 0 && length === sizeOf(dims.slice(1))) && Number.isInteger(open);
  if (fits && type !== 'other') return tensorFromJson(name, type, dims, data.flat());
  throw new PortentError(
    'invalid',
    `The rows do not fit the model, which takes ${listed(signature.inputs)}. Send a column for each input, or for a single ` +
      'input a column for each of its values; or publish it with a manifest that names its inputs.',
  );
}
