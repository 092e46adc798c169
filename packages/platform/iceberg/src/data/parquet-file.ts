import { gzipSync } from 'node:zlib';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { Field } from '../metadata/schema.ts';
import { metricsOf } from './metrics.ts';
import { type Leaf, parquetSchemaOf } from './parquet-schema.ts';
import type { Cells } from './rows.ts';

/** Roughly what the writer remembers of a column chunk for the footer. */
const BYTES_HELD_BY_CHUNK = 600;
const GZIP_LEVEL = 3;

/** A Parquet file that grows in memory, a compressed row group at a time. */
export class ParquetFile {
  rows = 0;
  heldBytes = 0;
  readonly #parts: Uint8Array[] = [];
  readonly #output = new ByteWriter();
  readonly #writer: ParquetWriter;
  readonly #leaves: Leaf[];

  constructor(readonly fields: Field[]) {
    const { elements, leaves } = parquetSchemaOf(fields);
    this.#leaves = leaves;
    const compressors = { GZIP: (bytes: Uint8Array) => gzipSync(bytes, { level: GZIP_LEVEL }) };
    this.#writer = new ParquetWriter({ writer: this.#output, schema: elements, codec: 'GZIP', compressors });
  }

  addGroup(rows: Cells[]): void {
    const columnData = this.fields.map((field, at) => ({
      name: field.name,
      data: rows.map((cells) => cells[at]),
      offsetIndex: false,
      encoding: needsPlainEncoding(field) ? ('PLAIN' as const) : undefined,
    }));
    this.#writer.write({ columnData, rowGroupSize: rows.length });
    this.rows += rows.length;
    this.heldBytes += this.#output.index + this.#leaves.length * BYTES_HELD_BY_CHUNK;
    this.#takeOutput();
  }

  finish() {
    const metrics = metricsOf(this.#leaves, this.#writer.row_groups);
    this.#writer.finish();
    this.#takeOutput();
    return { bytes: Buffer.concat(this.#parts), metrics };
  }

  #takeOutput(): void {
    this.#parts.push(this.#output.getBytes().slice());
    this.#output.index = 0;
  }
}

/** The writer's dictionaries take -0 for 0, and not every engine reads its run lengths of booleans. */
function needsPlainEncoding(field: Field): boolean {
  return parquetSchemaOf([field]).leaves.some(({ type }) => type === 'double' || type === 'boolean');
}
