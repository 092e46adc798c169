import type { SchemaElement } from 'hyparquet';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';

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

/** A time is UTC milliseconds. A column of numbers may be a typed array, with NaN for null. */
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
    const columnData = this.columns.map(({ name, type }, at) => {
      const data = joined(
        this.#held.map((batch) => batch[at]),
        this.#rows,
        type,
      );
      // Measured values hardly repeat or compress, and trying is most of the work.
      const plain = type === 'number' && ({ encoding: 'PLAIN', codec: 'UNCOMPRESSED', statistics: false } as const);
      return { name, data, offsetIndex: false, ...plain };
    });
    this.#writer.write({ columnData, rowGroupSize: this.#rows });
    this.#held = [];
    this.#rows = 0;
  }

  #take(): Uint8Array {
    const ready = this.#bytes.getBytes().slice();
    this.#bytes.index = 0;
    return ready;
  }
}

/** Nulls are left as holes. A list of numbers and holes is stored flat, which spares an object for each number. */
function joined(parts: Cells[], length: number, type: keyof typeof ELEMENTS): unknown[] {
  if (type !== 'number') {
    const isWhole = type === 'integer' || type === 'time';
    return parts.flatMap((part) => Array.from(part, (cell) => (isWhole && cell !== null ? BigInt(cell) : cell)));
  }
  const numbers: number[] = new Array(length);
  let start = 0;
  for (const part of parts) {
    const typed = part instanceof Float64Array ? part : Float64Array.from(part, (cell) => Number(cell ?? Number.NaN));
    for (let at = 0; at < typed.length; at++) if (!Number.isNaN(typed[at])) numbers[start + at] = typed[at];
    start += part.length;
  }
  return numbers;
}
