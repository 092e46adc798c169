// The binary form of readings, on topics and in stored tiles. All is little-endian.
import { type Grid, mostBytesOf, readColumns, writeColumns } from './columns.ts';

/** The format byte, then as 32 bits each the number of rows, of columns, and of bytes of the JSON header. */
const PREFIX_BYTES = 13;
const FORMAT = 2;
/** Constant columns take no room, so a few bytes could otherwise ask for any amount of memory. */
const MAX_CELLS = 2 ** 27;

let scratch = Buffer.allocUnsafeSlow(64 * 1024);
let scratchView = viewOf(scratch);

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function holdsGrids(packed: Buffer): boolean {
  return packed[0] === FORMAT;
}

/** The grids have the same rows. `spareBytes` at the end are left to the caller. */
export function packGrids(header: unknown, rows: number, grids: Grid[], spareBytes = 0): Buffer {
  const json = header === undefined ? '' : JSON.stringify(header);
  const columns = grids.reduce((count, { width }) => count + width, 0);
  const mostBytes = PREFIX_BYTES + 3 * json.length + mostBytesOf(rows, columns) + spareBytes;
  if (mostBytes > scratch.length) {
    scratch = Buffer.allocUnsafeSlow(2 * mostBytes);
    scratchView = viewOf(scratch);
  }
  const headerBytes = json ? scratch.write(json, PREFIX_BYTES) : 0;
  scratchView.setUint8(0, FORMAT);
  scratchView.setUint32(1, rows, true);
  scratchView.setUint32(5, columns, true);
  scratchView.setUint32(9, headerBytes, true);
  let end = PREFIX_BYTES + headerBytes;
  for (const grid of grids) end = writeColumns(scratchView, end, rows, grid);
  return Buffer.from(scratch.subarray(0, end + spareBytes));
}

/** `take` gives the next `width` columns, in memory of their own. */
export function unpackGrids<Header = unknown>(
  packed: Buffer,
): { header: Header; rows: number; columns: number; take(width: number): Float64Array } {
  if (packed.length < PREFIX_BYTES || !holdsGrids(packed)) throw new Error(`not in binary format ${FORMAT}`);
  const data = viewOf(packed);
  const [rows, columns] = [data.getUint32(1, true), data.getUint32(5, true)];
  let at = PREFIX_BYTES + data.getUint32(9, true);
  if (at + mostBytesOf(0, columns) > packed.length) throw new Error('the binary data is cut short');
  if (rows * columns > MAX_CELLS) throw new Error(`the binary data has over ${MAX_CELLS} values`);
  const header = at > PREFIX_BYTES ? JSON.parse(packed.toString('utf8', PREFIX_BYTES, at)) : undefined;
  // A small buffer comes from Node's pool, which is aligned and much cheaper than a separate allocation.
  const { buffer, byteOffset } = Buffer.allocUnsafe(8 * rows * columns);
  let taken = 0;

  function take(width: number): Float64Array {
    if (taken + width > columns) throw new Error('the binary data has too few columns');
    const values = new Float64Array(buffer, byteOffset + 8 * rows * taken, rows * width);
    taken += width;
    try {
      at = readColumns(data, at, rows, { values, width });
    } catch {
      throw new Error('the binary data is cut short or damaged');
    }
    return values;
  }
  return { header, rows, columns, take };
}
