// The library makes several passes and an object for each number, which is slow for a wide training set.
import type { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';

type ColumnChunk = ParquetWriter['row_groups'][number]['columns'][number];

/** Writes a column chunk of one plain page, with NaN as null. Measured values hardly repeat or compress. */
export function writeDoubles(out: ByteWriter, name: string, parts: Float64Array[], rows: number): ColumnChunk {
  // The definition levels are one bit-packed run: its length in groups of eight, then a bit for each row.
  const levels = new Uint8Array(Math.ceil(rows / 8));
  const runHead = 2 * levels.length + 1;
  const values = new Float64Array(rows);
  let [row, count] = [0, 0];
  for (const part of parts) {
    for (let at = 0; at < part.length; at++, row++) {
      if (Number.isNaN(part[at])) continue;
      levels[row >> 3] |= 1 << (row & 7);
      values[count++] = part[at];
    }
  }

  const start = out.offset;
  const levelBytes = Math.ceil((32 - Math.clz32(runHead)) / 7) + levels.length;
  writePageHeader(out, {
    type: 'DATA_PAGE_V2',
    uncompressed_page_size: levelBytes + 8 * count,
    compressed_page_size: levelBytes + 8 * count,
    data_page_header_v2: {
      num_values: rows,
      num_nulls: rows - count,
      num_rows: rows,
      encoding: 'PLAIN',
      definition_levels_byte_length: levelBytes,
      repetition_levels_byte_length: 0,
      is_compressed: false,
    },
  });
  out.appendVarInt(runHead);
  out.appendBytes(levels);
  out.appendBytes(new Uint8Array(values.buffer, 0, 8 * count));
  const size = BigInt(out.offset - start);
  return {
    file_offset: BigInt(start),
    meta_data: {
      type: 'DOUBLE',
      encodings: ['PLAIN'],
      path_in_schema: [name],
      codec: 'UNCOMPRESSED',
      num_values: BigInt(rows),
      total_compressed_size: size,
      total_uncompressed_size: size,
      data_page_offset: BigInt(start),
    },
  };
}
