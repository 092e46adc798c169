// A reading without an `id` is known by its values, each under its column. The results are stored, so they never change.
import { isNull } from '@portent/expressions';
import { type Frame, IdentityHash, valueAt } from '@portent/frames';
import type { MeasuredField, Stream } from '@portent/project';

/** In the order of the columns' names, so that the order and the names of the fields do not matter. */
export function hashedColumns(measured: MeasuredField[]): { field: number; tag: number }[] {
  return [...measured.keys()]
    .sort((a, b) => Number(measured[a].column > measured[b].column) - Number(measured[a].column < measured[b].column))
    .map((field) => ({ field, tag: new IdentityHash().reset().add(measured[field].column).digest() }));
}

const MAX_EARLIER_SETS = 8;

/**
 * Gives a function that says what identities a reading had when the stream read fewer of its columns, so that one sent
 * before and after a field was added counts once. `earlier` is the stream in earlier revisions, newest first.
 */
export function earlierIdentities({ measured }: Stream, earlier: Stream[]): (frame: Frame, row: number) => number[] {
  const columns = hashedColumns(measured);
  const subsets = earlier
    .map((old) => columns.filter(({ field }) => old.measured.some(({ column }) => column === measured[field].column)))
    .filter(({ length }) => length < columns.length);
  const distinct = [...new Map(subsets.map((subset) => [JSON.stringify(subset), subset])).values()].slice(
    0,
    MAX_EARLIER_SETS,
  );
  const hash = new IdentityHash();
  return (frame, row) =>
    distinct.map((subset) => {
      hash.reset().add(frame.entityIds[row]).add(frame.sentTimes[row]).add(Number.NaN);
      for (const { field, tag } of subset) {
        const value = frame.raw.get(row * frame.layout.length + field) ?? valueAt(frame, row, field);
        if (!isNull(value)) hash.add(tag).add(value);
      }
      return hash.digest();
    });
}
