// A reading without an `id` is known by its values, each under its column. The results are stored, so they never change.

import { isNull } from '@portent/expressions';
import { type Frame, outOfRangeAt, valueAt } from '@portent/frames';
import { IdentityHash } from '@portent/hashing';
import type { MeasuredField, Stream } from '@portent/project';

/** Sorts by column name, so that the order and names of the fields do not affect an identity. */
export function hashedColumns(measured: MeasuredField[]): { field: number; tag: number }[] {
  return [...measured.keys()]
    .sort((a, b) => Number(measured[a].column > measured[b].column) - Number(measured[a].column < measured[b].column))
    .map((field) => ({ field, tag: new IdentityHash().reset().add(measured[field].column).digest() }));
}

const MAX_EARLIER_SETS = 8;
const FINE_RANGE = 2 ** 20;
/**
 * Stands in place of the nanoseconds of a local time that spring skips, because that shares its instant with a real
 * time.
 */
export const SKIPPED_TIME = FINE_RANGE - 1;

/** Tells apart readings whose times differ by less than a millisecond. With no nanoseconds, the identity stays as it is. */
export function withNanoseconds(identity: number, nanoseconds: number): number {
  if (nanoseconds === 0) return identity;
  const low = identity % FINE_RANGE;
  return identity - low + (low ^ nanoseconds);
}

/**
 * Returns a function that computes the identities that a reading had when the stream read fewer columns. A reading that
 * is sent before and after a field was added then counts once. `earlier` is the stream in earlier revisions, newest
 * first. `isOfFirstRelease` adds the identities of release 0.1.0, which left out the nanoseconds.
 */
export function earlierIdentities(
  { measured }: Stream,
  earlier: Stream[],
): (frame: Frame, row: number, isOfFirstRelease: boolean) => number[] {
  const columns = hashedColumns(measured);
  const subsets = earlier
    .map((old) => columns.filter(({ field }) => old.measured.some(({ column }) => column === measured[field].column)))
    .filter(({ length }) => length < columns.length);
  const distinct = [...new Map(subsets.map((subset) => [JSON.stringify(subset), subset])).values()].slice(
    0,
    MAX_EARLIER_SETS,
  );
  const hash = new IdentityHash();
  return (frame, row, isOfFirstRelease) => {
    if (distinct.length === 0 && !isOfFirstRelease) return [];
    const [whole, ...partial] = [columns, ...distinct].map((subset) => {
      hash.reset().add(frame.entityIds[row]).add(frame.sentTimes[row]).add(Number.NaN);
      for (const { field, tag } of subset) {
        const value = outOfRangeAt(frame, row * frame.layout.length + field) ?? valueAt(frame, row, field);
        if (!isNull(value)) hash.add(tag).add(value);
      }
      return hash.digest();
    });
    const identity = frame.identities[row];
    const isSameHash = Math.floor(identity / FINE_RANGE) === Math.floor(whole / FINE_RANGE);
    const nanoseconds = isSameHash ? (identity % FINE_RANGE) ^ (whole % FINE_RANGE) : 0;
    const fine = partial.map((one) => withNanoseconds(one, nanoseconds));
    return isOfFirstRelease && nanoseconds > 0 ? [...fine, whole, ...partial] : fine;
  };
}
