import { groupBy } from '@portent/collections';
import { ModelFailure } from '@portent/inference';
import type { View } from '@portent/project';
import type { RowColumns, StoredRow } from '@portent/windows';
import type { RowSource } from './scorer.ts';

/** Models compute in single precision, where anything larger is infinite. */
const MAX_INPUT = 3.4e38;
const ENTITIES_IN_ONE_READ = 500;
const WINDOWS_OF_HISTORY = 96;

/** The place of each of a model's features in the view. */
export function inputColumns(view: View, features: string[]): number[] {
  return features.map((feature) => {
    const column = view.features.findIndex(({ name, type }) => name === feature && type !== 'string');
    if (column < 0) throw new ModelFailure(`it takes ${feature}, which ${view.name} no longer has as a number`);
    return column;
  });
}

/** Returns a function that picks a model's inputs from a row, with NaN for those that it cannot use. */
export function inputReader(view: View, features: string[]): (row: Pick<StoredRow, 'values'>) => number[] {
  const columns = inputColumns(view, features);
  return ({ values }) => columns.map((column) => usable(values[column] as number));
}

/** Copies a model's inputs from these rows into `inputs`, one row after another, from its row `firstRow` on. */
export function copyInputs(
  rows: RowColumns,
  places: number[],
  columns: number[],
  inputs: Float64Array,
  firstRow = 0,
): void {
  const { numbers, width } = rows;
  let cell = firstRow * columns.length;
  for (const at of places)
    for (let input = 0; input < columns.length; input++) inputs[cell++] = usable(numbers[at * width + columns[input]]);
}

function usable(value: number): number {
  return Math.abs(value) <= MAX_INPUT ? value : Number.NaN;
}

/** Calls `use` with the windows before each row, newest first. */
export async function withEarlierRows(
  source: RowSource,
  rows: Pick<StoredRow, 'entityId' | 'windowEndMs'>[],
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

/** The median of each column, or NaN for a column without values. */
export function medians(inputs: ArrayLike<number>[], width: number): number[] {
  return Array.from({ length: width }, (_, column) => {
    const sorted = new Float64Array(inputs.map((row) => row[column]).filter((value) => !Number.isNaN(value))).sort();
    return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
  });
}

/** Replaces each NaN of `inputs` by the same column of the first fallback that has it. */
export function fillIn(inputs: number[] | Float64Array, fallbacks: ArrayLike<number>[]): void {
  for (const [column, value] of inputs.entries()) {
    if (Number.isNaN(value)) inputs[column] = fallbacks.find((row) => !Number.isNaN(row[column]))?.[column] ?? value;
  }
}
