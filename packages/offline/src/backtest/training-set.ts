import { join } from 'node:path';
import { PortentError } from '@portent/errors';
import { fromValue } from '@portent/expressions';
import { CsvWriter, openRows, type ReadOptions, type RowFile } from '@portent/files';
import { type Lookup, type Project, parseLookups, type View } from '@portent/project';
import { parseDuration } from '@portent/time';
import type { Row } from '@portent/windows';
import { MemoryRows } from './memory-rows.ts';

export interface TrainingFlags {
  rows?: string;
  time?: string;
  lookup?: string[];
  gap?: string;
}

/** A training set with no server. It keeps every row of the views that it looks up, so they must fit in memory. */
export class OfflineTrainingSet {
  readonly #rows = new Map<View, MemoryRows>();

  private constructor(
    readonly file: RowFile,
    readonly lookups: Lookup<{ part: View }>[],
    readonly gapMs: number,
  ) {
    for (const { entry } of lookups) this.#rows.set(entry.part, new MemoryRows());
  }

  /** Returns undefined if the flags ask for no training set. Without `rows`, the file of readings supplies the rows. */
  static async open(
    project: Project,
    paths: string[],
    { rows, time, lookup, gap }: TrainingFlags,
    read: ReadOptions,
  ): Promise<OfflineTrainingSet | undefined> {
    if ([rows, time, lookup, gap].every((flag) => flag === undefined)) return undefined;
    if (!lookup || time === undefined) throw new PortentError('invalid', 'A training set needs --time and --lookup.');
    if (rows === undefined && paths.length > 1)
      throw new PortentError('invalid', "Name the file of the training set's rows with --rows.");
    const lookups = parseLookups(lookup, new Map([...project.views].map(([name, part]) => [name, { part }])));
    const wanted = { time, keys: lookups.map(({ key }) => key), timezone: lookups[0].entry.part.stream.timezone };
    const { entityId, timezone } = read;
    const file = await openRows(rows ?? paths[0], wanted, rows === undefined ? read : { entityId, timezone });
    return new OfflineTrainingSet(file, lookups, parseDuration(gap ?? '0s') ?? 0);
  }

  /** Each entity's rows come in order of time, and none is revised. */
  add(view: View, rows: Row[]): void {
    for (const row of rows) this.#rows.get(view)?.add(row);
  }

  /** Returns the number of rows. */
  async write(folder: string): Promise<number> {
    const { file, lookups } = this;
    const writer = new CsvWriter(join(folder, 'training-set.csv'), [
      ...file.columns,
      ...lookups.flatMap(({ columns }) => columns),
    ]);
    let count = 0;
    for await (const { cells, timesMs, keys } of file.batches) {
      for (const [at, timeMs] of timesMs.entries()) {
        const features = lookups.flatMap(({ entry: { part } }, lookup) => {
          const rows = this.#rows.get(part) as MemoryRows;
          const found =
            timeMs === null ? undefined : rows.lookUp(keys[lookup][at] ?? '', timeMs - this.gapMs, part.ttlMs);
          return part.features.map(({ type }, index) =>
            found?.status === 'present' ? fromValue(found.values[index], type) : null,
          );
        });
        writer.write([...cells[at], ...features]);
        count++;
      }
    }
    writer.close();
    return count;
  }
}
