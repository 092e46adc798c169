import type { SchemaElement } from 'hyparquet';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { writeNumbers } from './parquet-numbers.ts';

const CELLS_IN_ROW_GROUP = 500_000;

const ELEMENTS = {
  number: { type: 'DOUBLE' },
  integer: { type: 'INT64' },
  boolean: { type: 'BOOLEAN' },
  string: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  time: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
} satisfies Record<string, Omit<SchemaElement, 'name'>>;

/** A time is UTC milliseconds. A column of anything but text may be a typed array, with NaN for null and 1 for true. */
type Cells = (number | boolean | string | null)[] | Float64Array;

/** Writes a Parquet file piece by piece, holding one row group at most. Each call gives the bytes that are ready. */
export class ParquetStream {
  readonly #bytes = new ByteWriter();
  readonly #writer: ParquetWriter;
  #held: Cells[][] = [];
  #rows = 0;

  constructor(readonly columns: { name: string; type: keyof typeof ELEMENTS }[]) {
    const fields = columns.map(({ name, type }) => ({ name, repetition_type: 'OPTIONAL' as const, ...ELEMENTS[type] }));
    this.#writer = new ParquetWriter({
      writer: this.#bytes,
      schema: [{ name: 'root', num_children: fields.length }, ...fields],
    });
  }

  /** Takes some rows as a list for each column. */
  add(batch: Cells[]): Uint8Array {
    this.#held.push(batch);
    this.#rows += batch[0].length;
    if (this.#rows * this.columns.length >= CELLS_IN_ROW_GROUP) this.#writeGroup();
    return this.#take();
  }

  finish(): Uint8Array {
    if (this.#rows > 0) this.#writeGroup();
    this.#writer.finish();
    return this.#take();
  }

  #writeGroup(): void {
    const [writer, start, rowsBefore] = [this.#writer, this.#bytes.offset, this.#writer.num_rows];
    const columns = this.columns.map(({ name, type }, at) => {
      const parts = this.#held.map((batch) => batch[at]);
      const stored = ELEMENTS[type].type;
      if (stored === 'DOUBLE' || stored === 'INT64')
        return writeNumbers(this.#bytes, { name, type: stored }, parts.map(asDoubles), this.#rows);
      const data: unknown[] = [];
      for (const part of parts) for (const cell of part) data.push(type === 'boolean' ? asBoolean(cell) : cell);
      // The library makes a row group of whatever columns it is given, so its chunk is taken out of that again.
      writer.write({ columnData: [{ name, data, offsetIndex: false }], rowGroupSize: this.#rows });
      return writer.row_groups.splice(-1)[0].columns[0];
    });
    writer.num_rows = rowsBefore + BigInt(this.#rows);
    writer.row_groups.push({
      columns,
      num_rows: BigInt(this.#rows),
      total_byte_size: columns.reduce((bytes, { meta_data }) => bytes + (meta_data?.total_uncompressed_size ?? 0n), 0n),
      total_compressed_size: BigInt(this.#bytes.offset - start),
    });
    this.#held = [];
    this.#rows = 0;
  }

  #take(): Uint8Array {
    const ready = this.#bytes.getBytes().slice();
    this.#bytes.index = 0;
    return ready;
  }
}

function asBoolean(cell: Cells[number]): boolean | null {
  return cell === null || Number.isNaN(cell) ? null : Boolean(cell);
}

function asDoubles(cells: Cells): Float64Array {
  return cells instanceof Float64Array ? cells : Float64Array.from(cells, (cell) => Number(cell ?? Number.NaN));
}
