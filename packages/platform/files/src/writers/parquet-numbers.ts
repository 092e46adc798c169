// The library makes several passes and an object for each number, which is slow for a wide training set.
import type { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';

type ColumnChunk = ParquetWriter['row_groups'][number]['columns'][number];
type NumberType = 'DOUBLE' | 'INT64';

/** Writes a column chunk of one plain page, with NaN as null. Measured values hardly repeat or compress. */
export function writeNumbers(
  out: ByteWriter,
  { name, type }: { name: string; type: NumberType },
  parts: Float64Array[],
  rows: number,
): ColumnChunk {
  // The definition levels are one bit-packed run: its length in groups of eight, then a bit for each row.
  const levels = new Uint8Array(Math.ceil(rows / 8)).fill(0xff);
  const runHead = 2 * levels.length + 1;
  let [row, count] = [0, 0];
  const values = parts.map((part) => {
    const present = withoutNulls(part, levels, row);
    row += part.length;
    count += present.length;
    return present;
  });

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
  for (const part of values) {
    const { buffer, byteOffset, byteLength } = type === 'DOUBLE' ? part : asInt64(part);
    out.appendBytes(new Uint8Array(buffer, byteOffset, byteLength));
  }
  const size = BigInt(out.offset - start);
  return {
    file_offset: BigInt(start),
    meta_data: {
      type,
      encodings: ['PLAIN'],
      path_in_schema: [name],
      codec: 'UNCOMPRESSED',
      num_values: BigInt(rows),
      total_compressed_size: size,
      total_uncompressed_size: size,
      data_page_offset: BigInt(start),
      // Readers use the range of a time or a count to skip row groups.
      statistics: type === 'INT64' ? { null_count: BigInt(rows - count), ...rangeOf(values) } : undefined,
    },
  };
}

/** Also clears the level of each null. `firstRow` is where the part begins in the chunk. */
function withoutNulls(part: Float64Array, levels: Uint8Array, firstRow: number): Float64Array {
  let count = 0;
  while (count < part.length && !Number.isNaN(part[count])) count++;
  if (count === part.length) return part;
  const present = part.slice();
  for (let at = count; at < part.length; at++) {
    if (Number.isNaN(part[at])) levels[(firstRow + at) >> 3] &= ~(1 << ((firstRow + at) & 7));
    else present[count++] = part[at];
  }
  return present.subarray(0, count);
}

/** Each number as its low and its high 32 bits. */
function asInt64(numbers: Float64Array): Int32Array {
  const halves = new Int32Array(2 * numbers.length);
  for (let at = 0; at < numbers.length; at++) {
    halves[2 * at] = numbers[at];
    halves[2 * at + 1] = Math.floor(numbers[at] / 2 ** 32);
  }
  return halves;
}

function rangeOf(parts: Float64Array[]): { min_value?: bigint; max_value?: bigint } {
  let [min, max] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const part of parts) {
    for (let at = 0; at < part.length; at++) {
      min = Math.min(min, part[at]);
      max = Math.max(max, part[at]);
    }
  }
  return min <= max ? { min_value: BigInt(min), max_value: BigInt(max) } : {};
}
