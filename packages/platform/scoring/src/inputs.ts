import { groupBy } from '@portent/collections';
import { ModelFailure } from '@portent/inference';
import type { View } from '@portent/project';
import type { StoredRow } from '@portent/windows';
import type { RowSource } from './run.ts';

/** Models compute in single precision, where anything larger is infinite. */
const MAX_INPUT = 3.4e38;
const ENTITIES_IN_ONE_READ = 500;
const WINDOWS_OF_HISTORY = 96;
const ROWS_FOR_A_MEDIAN = 5000;

/** Returns a function that picks a model's inputs from a row, with NaN for those that it cannot use. */
export function inputReader(view: View, features: string[]): (row: Pick<StoredRow, 'values'>) => number[] {
  const columns = features.map((feature) => {
    const column = view.features.findIndex(({ name, type }) => name === feature && type !== 'string');
    if (column < 0) throw new ModelFailure(`it takes ${feature}, which ${view.name} no longer has as a number`);
    return column;
  });
  return ({ values }) =>
    columns.map((column) =>
      Math.abs(values[column] as number) <= MAX_INPUT ? (values[column] as number) : Number.NaN,
    );
}

/** Calls `use` with the windows before each row, newest first. */
export async function withEarlierRows(
  source: RowSource,
  rows: StoredRow[],
  asOfMs: number,
  use: (index: number, earlier: StoredRow[]) => void,
  windows = WINDOWS_OF_HISTORY,
): Promise<void> {
  for (let from = 0; from < rows.length; from += ENTITIES_IN_ONE_READ) {
    const some = rows.slice(from, from + ENTITIES_IN_ONE_READ);
    const throughMs = Math.max(...some.map((row) => row.windowEndMs));
    const range = { afterMs: Number.MIN_SAFE_INTEGER, throughMs, asOfMs, count: windows + 1 };
    const history = groupBy(
      await source.history(
        some.map((row) => row.entityId),
        range,
      ),
      (row) => row.entityId,
    );
    for (const [index, { entityId, windowEndMs }] of some.entries()) {
      use(
        from + index,
        (history.get(entityId) ?? []).filter((row) => row.windowEndMs < windowEndMs),
      );
    }
  }
}

/** The median of each column, or NaN for a column without values. Many rows are sampled evenly. */
export function medians(inputs: number[][], width: number): number[] {
  const stride = Math.ceil(inputs.length / ROWS_FOR_A_MEDIAN);
  const sample = inputs.filter((_, index) => index % stride === 0);
  return Array.from({ length: width }, (_, column) => {
    const sorted = new Float64Array(sample.map((row) => row[column]).filter((value) => !Number.isNaN(value))).sort();
    return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
  });
}

/** Replaces each NaN of `inputs` by the same column of the first fallback that has it. */
export function fillIn(inputs: number[], fallbacks: number[][]): void {
  for (const [column, value] of inputs.entries()) {
    if (Number.isNaN(value)) inputs[column] = fallbacks.find((row) => !Number.isNaN(row[column]))?.[column] ?? value;
  }
}
