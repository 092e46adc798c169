import type { TrainingFormat } from '@portent/contracts';
import { fromValue } from '@portent/expressions';
import type { FeatureSource } from '@portent/feature-store';
import { csvField, csvLine, ParquetStream } from '@portent/files';
import { isoTime } from '@portent/time';
import type { Found } from '@portent/windows';
import type { Joined } from './build.ts';
import { typedCell } from './column-types.ts';
import type { Definition } from './store.ts';

type Encoder = (definition: Definition, batches: AsyncIterable<Joined>) => AsyncIterable<string | Uint8Array>;

export const FORMATS: Record<TrainingFormat, { mediaType: string; encode: Encoder }> = {
  csv: { mediaType: 'text/csv; charset=utf-8', encode: csv },
  parquet: { mediaType: 'application/vnd.apache.parquet', encode: parquet },
  ndjson: { mediaType: 'application/x-ndjson', encode: ndjson },
};

/** The input's cells stay as they were written. */
async function* csv({ set, sources }: Definition, batches: AsyncIterable<Joined>): AsyncIterable<string | Buffer> {
  yield csvLine(set.columns.map(({ name }) => name));
  for await (const { cells, found } of batches) {
    const lookups = sources.map(({ source }, at) => csvFeatures(source, found[at]));
    let text = '';
    for (let row = 0; row < cells.length; row++) {
      text += cells[row].map(csvField).join(',');
      for (const features of lookups) text += `,${features[row]}`;
      text += '\n';
    }
    yield Buffer.from(text);
  }
}

/** The CSV cells of one look-up, for each row. They are cached on the feature row, which may be found again. */
function csvFeatures({ features }: FeatureSource, found: (Found & { csv?: string })[]): string[] {
  const fresh = found.filter((one) => one.status === 'present').filter((one) => one.csv === undefined);
  const rows = fresh.map(({ values }) => values);
  // Printing numbers is most of the work, and one call for the whole batch is the quickest way.
  const texts = features.every(({ type }) => type === 'number')
    ? JSON.stringify(rows).slice(2, -2).replaceAll('null', '').split('],[')
    : rows.map((values) => features.map(({ type }, at) => csvField(fromValue(values[at], type))).join(','));
  for (const [at, one] of fresh.entries()) one.csv = texts[at];
  const blank = ','.repeat(features.length - 1);
  return found.map(({ csv }) => csv ?? blank);
}

async function* parquet(definition: Definition, batches: AsyncIterable<Joined>): AsyncIterable<Uint8Array> {
  const file = new ParquetStream(definition.set.columns);
  for await (const batch of batches) yield file.add(columnsOf(definition, batch));
  yield file.finish();
}

async function* ndjson(definition: Definition, batches: AsyncIterable<Joined>): AsyncIterable<string> {
  for await (const batch of batches) {
    const columns = columnsOf(definition, batch);
    const lineOf = (row: number) =>
      definition.set.columns.map(({ name, type }, at) => {
        const value = columns[at][row];
        return [name, type === 'time' && value !== null ? isoTime(value as number) : value];
      });
    yield batch.cells.map((_, row) => `${JSON.stringify(Object.fromEntries(lineOf(row)))}\n`).join('');
  }
}

/** Typed values, with times in milliseconds. NaN stands for null too, as it comes out in JSON. */
function columnsOf({ set, sources, timeAt }: Definition, { cells, timesMs, found }: Joined) {
  const input = cells[0].map((_, at) =>
    at === timeAt ? timesMs : cells.map((row) => typedCell(row[at], set.columns[at].type)),
  );
  const features = sources.flatMap(({ source }, lookup) => featureColumns(source, found[lookup]));
  return [...input, ...features];
}

function featureColumns({ features }: FeatureSource, rows: Found[]) {
  const numbers = new Float64Array(features.length * rows.length).fill(Number.NaN);
  const unpacked = rows.map((one) => (one.status === 'present' ? one.values : undefined));
  for (let row = 0; row < rows.length; row++) {
    const values = unpacked[row];
    for (let at = 0; values && at < features.length; at++) numbers[at * rows.length + row] = values[at] as number;
  }
  return features.map(({ type }, at) =>
    type === 'number'
      ? numbers.subarray(at * rows.length, (at + 1) * rows.length)
      : unpacked.map((values) => (values ? fromValue(values[at], type) : null)),
  );
}
