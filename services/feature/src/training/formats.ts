import type { TrainingFormat } from '@portent/contracts';
import { fromValue } from '@portent/expressions';
import { ParquetStream } from '@portent/files';
import { csvField, csvLine } from '@portent/report';
import { isoTime } from '@portent/time';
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
  const writers = sources.map(({ source: { features } }) => {
    const blank = ','.repeat(features.length);
    const isNumbers = features.every(({ type }) => type === 'number');
    return (found: Joined['found'][number][number]) => {
      if (found.status !== 'present') return blank;
      // One call for the whole row is several times quicker than one for each number.
      if (isNumbers) return `,${JSON.stringify(found.values).slice(1, -1).replaceAll('null', '')}`;
      return features.map(({ type }, at) => `,${csvField(fromValue(found.values[at], type))}`).join('');
    };
  });
  for await (const { cells, found } of batches) {
    let text = '';
    for (let row = 0; row < cells.length; row++) {
      text += cells[row].map(csvField).join(',');
      for (let at = 0; at < writers.length; at++) text += writers[at](found[at][row]);
      text += '\n';
    }
    yield Buffer.from(text);
  }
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
  const features = sources.flatMap(({ source }, lookup) =>
    source.features.map(({ type }, at) => {
      const rows = found[lookup];
      if (type !== 'number')
        return rows.map((one) => (one.status === 'present' ? fromValue(one.values[at], type) : null));
      const numbers = new Float64Array(rows.length);
      for (let row = 0; row < rows.length; row++) {
        const one = rows[row];
        numbers[row] = one.status === 'present' ? (one.values[at] as number) : Number.NaN;
      }
      return numbers;
    }),
  );
  return [...input, ...features];
}
