import { isOrdinaryFailure, ModelFailure } from './model-process.ts';
import { BATCH_ROWS, type RowModel } from './row-model.ts';
import { isClose } from './tensors.ts';

/** Batches of other sizes add up in another order, which rounds differently. */
const TOLERANCE = 1e-3;
/** A soft sensor's rows may be very wide, and then come in smaller batches. */
const MAX_CELLS = 2_048_000;

/**
 * Runs a full batch, as scoring will, and then some of its rows alone, which must give the same. The rows hold only
 * 0 and 1, which suit flags and categories too. They are made up, so what the model gives for them is not evaluated.
 */
export async function tryBatches(model: RowModel): Promise<void> {
  const length = Math.min(BATCH_ROWS, Math.floor(MAX_CELLS / model.features.length));
  const rows = Array.from({ length }, (_, row) => model.features.map((_, column) => (row >> (column % 10)) & 1));
  // Made-up text is not among a model's categories, so the model may refuse it. Such a model is tested by its examples.
  const takesText = model.session.signature.inputs.some(({ type }) => type === 'string');
  const together = await model
    .outputs(rows)
    .catch((error) => (takesText && isOrdinaryFailure(error) ? undefined : Promise.reject(error)));
  if (!together) return;
  for (const row of [0, 1, 2, length - 1]) {
    const [alone] = await model.outputs([rows[row]]);
    if (isClose(alone, together[row], TOLERANCE)) continue;
    throw new ModelFailure(
      `one row gave ${alone} alone and ${together[row]} among others. Export it without randomness or statistics of the batch, or with a batch size of 1`,
    );
  }
}
